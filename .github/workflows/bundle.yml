# Builds the folder that needs no Python, and runs its self-test. See docs/installing.md.
name: Bundle

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  bundle:
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest, ubuntu-22.04]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python start.py bundle
      # An artifact is a zip, which would lose links and the right to execute.
      - if: runner.os != 'Windows'
        run: tar -C dist -czf dist/sra-desktop.tar.gz sra-desktop
      - uses: actions/upload-artifact@v4
        with:
          name: sra-desktop-${{ runner.os }}
          path: ${{ runner.os == 'Windows' && 'dist/sra-desktop' || 'dist/sra-desktop.tar.gz' }}
          if-no-files-found: error
