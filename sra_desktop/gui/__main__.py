"""`python -m sra_desktop.gui` is what the Windows shortcut starts."""

from sra_desktop.gui.launch import main

if __name__ == "__main__":
    main()
