name: CI
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
          cache: npm
      # The tests of real servers install llama.cpp and Ollama from conda-forge.
      - run: echo "$CONDA/condabin" >> "$GITHUB_PATH"
      - run: .ci/run
        env:
          FILIGREE_ALLOW_SUDO: '1'
  others:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
          cache: npm
      # PowerShell would swallow the "--".
      - run: npm test -- --project unit --project process
        shell: bash
        env:
          HF_HUB_DISABLE_TELEMETRY: '1'
