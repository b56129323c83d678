# Builds the Windows installer and tries it on real Windows. See docs/installing.md.
name: Installer

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - uses: mamba-org/setup-micromamba@v3
        with:
          micromamba-binary-path: /usr/local/bin/micromamba
      - run: python start.py installer
      - uses: actions/upload-artifact@v6
        with:
          name: installer
          path: dist/*-setup.exe
          if-no-files-found: error

  windows:
    needs: build
    runs-on: windows-2025
    timeout-minutes: 30
    steps:
      - uses: actions/download-artifact@v7
        with:
          name: installer
      - run: Start-Process (Get-Item *-setup.exe).FullName /S -Wait
      - run: '& "$env:LOCALAPPDATA\Programs\SRA Desktop\sra-desktop.cmd" self-test'
