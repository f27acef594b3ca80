"""Saves FOLDER/model.gguf into OUTPUT as safetensors, which vLLM's CPU build reads."""

import sys

import transformers

folder, output = sys.argv[1:]
loaded = transformers.AutoModelForCausalLM.from_pretrained(folder, gguf_file="model.gguf")
# A model that came from GGUF may refuse to be saved, so its weights go into a fresh one.
settings = {name: value for name, value in loaded.config.to_dict().items() if name != "quantization_config"}
model = transformers.LlamaForCausalLM(transformers.LlamaConfig(**settings))
model.load_state_dict(loaded.state_dict())
model.save_pretrained(output)
