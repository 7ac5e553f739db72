# This workflow has not run: it has only been checked with actionlint.
name: Manual

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  manual:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install ".[docs]"
      - run: sphinx-build -W --keep-going docs site
      - uses: actions/upload-artifact@v4
        with:
          name: manual
          path: site
          if-no-files-found: error
