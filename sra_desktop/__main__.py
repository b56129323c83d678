"""`python -m sra_desktop` is the `sra-desktop` command."""

from sra_desktop.cli.commands import main

if __name__ == "__main__":
    main()
