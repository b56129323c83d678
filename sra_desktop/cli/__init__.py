"""The `sra-desktop` command. It needs Qt only to open the window."""
