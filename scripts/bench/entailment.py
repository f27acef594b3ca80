"""Says how many changed sentences an entailment model finds to contradict their originals.

usage: entailment.py PAIRS.json [MODEL]     It needs torch and transformers.
"""

import json
import sys
from collections import Counter

import torch
from transformers import AutoModelForSequenceClassification, AutoTokenizer

name = sys.argv[2] if len(sys.argv) > 2 else "facebook/bart-large-mnli"
tokenizer = AutoTokenizer.from_pretrained(name)
model = AutoModelForSequenceClassification.from_pretrained(name).eval()

with open(sys.argv[1], encoding="utf-8") as file:
    pairs = json.load(file)

counts = Counter()
for original, changed in pairs:
    with torch.no_grad():
        logits = model(**tokenizer(original, changed, return_tensors="pt")).logits
    label = model.config.id2label[int(logits.argmax())]
    counts[label] += 1
    if label == "contradiction":
        print(f"- {original}\n+ {changed}", flush=True)
print(f"Of {len(pairs)} sentences: {dict(counts)}")
