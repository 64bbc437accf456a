# This file has not been run on GitHub. It only calls .ci/run, which you can also run in a clone.
name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.15"]
    # .ci/run installs Chromium and LibreOffice only as root, and by their Debian package names.
    container: python:${{ matrix.python }}-bookworm
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0  # .ci/run has pip clone this checkout.
      - name: Mark the checkout as a safe git directory
        run: |
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
          git config --global --add safe.directory "$GITHUB_WORKSPACE/.git"
      - run: .ci/run
