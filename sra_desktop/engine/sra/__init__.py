"""The stock reduction model. docs/sra-model.md gives its equations."""
