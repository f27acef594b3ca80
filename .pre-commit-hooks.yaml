- id: filigree
  name: Filigree
  description: Stops a commit that adds text with one of your watermarks. Name the keys in `args`.
  language: node
  entry: filigree detect --fail-on marked --diff=--cached
  # One run checks all the files, on its own threads.
  require_serial: true
- id: filigree-all
  name: Filigree, on whole files
  description: Fails if a text file holds one of your watermarks, however old. For `pre-commit run --all-files`.
  language: node
  entry: filigree detect --fail-on marked
  types: [text]
  require_serial: true
