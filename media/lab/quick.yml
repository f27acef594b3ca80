# A first look: few and short texts, so the intervals are wide.
results: lab-quick
watermark:
  - filigree-1
  - { name: SynthID, scheme: transformers-synthid }
  - { name: Gumbel-max, scheme: vllm }
  - { name: Green list, scheme: transformers-greenlist }
tasks: [prose]
texts: 16
temperatures: [0.7]
max_new_tokens: 100
top_k: 50
quality_metric: ppl
tests: [sum, 'opt:0.01', tr-gof]
attack_share: 0.06
attacks:
  - swap:0.1
  - synonym:0.5
  - misspelling:0.5
  - typo:0.05
  - lowercase
  - contraction
  - expansion
  - paraphrase
  - rewrap
  - comment
  - prettier
  - paste
