- id: filigree
  name: Filigree
  description: Stops a commit of text that carries one of your watermarks. Name the keys in `args`.
  language: node
  entry: filigree detect --fail-on marked
  types: [text]
  # One run checks all the files, on its own threads.
  require_serial: true
