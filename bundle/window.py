"""The bundle's program to double-click."""

from sra_desktop.gui.launch import main

main()
