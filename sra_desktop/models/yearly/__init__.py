"""What the two yearly models, `sra` and `integrated`, share: everything but their equations."""
