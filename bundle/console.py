"""The bundle's command line."""

from sra_desktop.cli.commands import main

main()
