"""What the installer holds besides code: the icon, and the notices."""

import sys
from collections.abc import Iterable
from pathlib import Path

from sra_desktop.util import notices

ROOT = Path(__file__).resolve().parents[1]
DIST = ROOT / "dist"
GNU_LICENCES = [Path("/usr/share/common-licenses", name) for name in ("LGPL-3", "GPL-3")]
GPL_FONT = "DarkGarden*"  # the files of a font that comes with ReportLab, and is never used


def draw_icon(path: Path) -> None:
    """Save the icon in the format of the path's ending."""
    from PIL import Image
    from PySide6.QtGui import QImageReader

    path.parent.mkdir(parents=True, exist_ok=True)
    reader, drawn = QImageReader(str(ROOT / "resources" / "icon.svg")), path.with_suffix(".png")
    reader.setScaledSize(reader.size() * (256 / reader.size().width()))
    if not reader.read().save(str(drawn)):
        sys.exit(f"The icon could not be drawn: {reader.errorString()}")
    with Image.open(drawn) as image:
        image.copy().save(path)


def write_notices(folders: Iterable[Path], of_libraries: list[str], others: list[str]) -> None:
    """Write Qt's notice, the two licences that it refers to, and then the rest."""
    if missing := [str(path) for path in GNU_LICENCES if not path.is_file()]:
        sys.exit(f"Qt's licence must go with it. Build on Debian or Ubuntu, or supply {missing}.")
    gnu = [path.read_text(encoding="utf-8") for path in GNU_LICENCES]
    text = notices.RULE.join([of_libraries[0], *gnu, *others, *of_libraries[1:]])
    for folder in folders:
        (folder / notices.FILE).write_text(text, encoding="utf-8")
