# The comparison in docs/comparison.md.
results: lab-compare
watermark:
  - filigree-1
  - { name: SynthID, scheme: transformers-synthid }
  - { name: Gumbel-max, scheme: vllm }
  - { name: Green list, scheme: transformers-greenlist }
tasks: [prose, code]
texts: 100
temperatures: [0.3, 0.7, 1]
max_new_tokens: 200
top_k: 50
# Perplexity is reported anyway. As the metric, it would need a pass of the model over each attacked text.
quality_metric: repetition
tests: [sum]
attack_share: 1
attacks:
  ['swap:0.1', 'synonym:0.5', 'misspelling:0.5', 'typo:0.05', lowercase, rewrap, comment, prettier, rename, paste]
