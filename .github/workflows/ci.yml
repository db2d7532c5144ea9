name: CI
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read

jobs:
  all:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      # The compatibility checks build the released commit, so they need the history.
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      # The expected compiler output in ui-tests/ is that of this version.
      - run: rustup toolchain install 1.95.0 --component clippy,rustfmt && rustup default 1.95.0
      - run: .ci/run

  minimum-rust:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install 1.88.0 && rustup default 1.88.0
      - run: .ci/minimum-rust
