"""Writes and verifies with MarkMyWords' own classes, on the CPU."""

import hashlib
import importlib
import json
import os
import sys
import tempfile
import types

import numpy as np
import torch


def hashed(seed, index):
    digest = hashlib.sha1(hashlib.sha1(seed.encode()).digest() + int(index).to_bytes(4, "little")).digest()
    return float(np.float32(int.from_bytes(digest[16:], "little"))) / 2**32


def levenshtein(scores, table, gap):
    costs, cells, gap = scores.float().numpy(), table.numpy(), np.float32(gap)
    shifts = np.arange(len(cells))
    for i in range(1, cells.shape[1]):
        for j in range(1, cells.shape[2]):
            matched = cells[:, i - 1, j - 1] + costs[(shifts + i - 1) % len(costs), j - 1]
            cells[:, i, j] = np.minimum(np.minimum(cells[:, i - 1, j], cells[:, i, j - 1]) + gap, matched)
    return table


# Stands in for their extension, which builds only with CUDA.
sys.modules["hash_cpp"] = types.SimpleNamespace(
    index_hash=lambda seeds, index: torch.tensor([hashed(seed, index) for seed in seeds]),
    all_index_hash=lambda seeds, out: torch.tensor([[hashed(seed, i) for i in range(out.shape[1])] for seed in seeds]),
    levenshtein=levenshtein,
)


class Vocabulary(list):
    def get_vocab(self):
        return {str(token): token for token in self}


class Scored(Exception):
    """Stops an empirical verifier once it has its score, since its random keys need a GPU."""


def load(checkout, name):
    """Leaves out the package's __init__, which would load the whole pipeline."""
    package = sys.modules.setdefault("watermark_benchmark", types.ModuleType("watermark_benchmark"))
    package.__path__ = [os.path.join(checkout, "src", "watermark_benchmark")]
    return importlib.import_module(f"watermark_benchmark.{name}")


def build(checkout, params, size, huffman):
    classes, vocabulary = load(checkout, "utils.classes"), Vocabulary(range(size))
    verifiers = [classes.VerifierSpec(**verifier) for verifier in params["verifiers"]]
    spec = classes.WatermarkSpec(**{**params, "verifiers": verifiers})
    with tempfile.NamedTemporaryFile("w") as file:
        print(huffman, file=file, flush=True)
        codes = load(checkout, "utils.bit_tokenizer").Binarization(vocabulary, ["cpu"], bool(huffman), file.name)
    return load(checkout, "watermark").get_watermark(spec, vocabulary, codes, [torch.device("cpu")], [spec.secret_key])


def rewind(watermark, shift):
    watermark.reset()
    watermark.rng.shift = torch.tensor([shift])


def figures(watermark, verifier, ids):
    rewind(watermark, 0)
    if hasattr(verifier, "detect"):
        detect = verifier.detect

        def stop(scores):
            raise Scored(detect(scores)[0].tolist())

        verifier.detect = stop
    try:
        return [float(p) for p in verifier.verify(torch.tensor(ids)).pvalues.values()]
    except Scored as scored:
        return scored.args[0]


def run(checkout, params, size, shift, prompt, tokens, weights, steps, ids, huffman=""):
    """The likeliest token at each step of writing, and then each verifier's figures for `ids`."""
    watermark, text = build(checkout, json.loads(params), size, huffman), list(prompt)
    rewind(watermark, shift)
    for _ in range(steps):
        logits = torch.full((1, size), -torch.inf)
        logits[0, tokens] = torch.tensor(weights).log()
        text.append(watermark.process(logits, [text], [0]).argmax().item())
    return {"written": text[len(prompt) :], "figures": [figures(watermark, each, ids) for each in watermark.verifiers]}
