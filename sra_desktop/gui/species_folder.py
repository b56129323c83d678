"""The command that chooses where an agency keeps its own species table."""

from PySide6.QtWidgets import QWidget

from sra_desktop.gui import dialogs
from sra_desktop.models import species


def choose_species_folder(parent: QWidget) -> None:
    if folder := dialogs.folder_to_open(parent, f"The shared folder for {species.TABLE}"):
        with dialogs.telling_errors(parent):
            species.choose_folder(folder)
