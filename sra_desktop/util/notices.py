"""The notices of the libraries that the program is made with."""

import re
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from sra_desktop.util.resources import shipped

FILE = "NOTICES.txt"  # among the resources of whatever is handed on with its libraries
RULE = "\n\n" + "=" * 78 + "\n"
QT = (
    "This program uses Qt and Qt for Python (PySide6), copyright The Qt Company Ltd and others, "
    "under the GNU Lesser General Public License, version 3. They are unchanged, and are separate "
    "files that you may replace with your own builds. Their source, and that of the libraries "
    "within Qt, is at https://download.qt.io/official_releases/"
)
_LICENCE_FILE = re.compile(r"(?i)(^|/)(licen[cs]es?|copying|notice)[^/]*(/|$)")


def _libraries(name: str, found: dict[str, metadata.Distribution]) -> None:
    """Add the installed libraries that this one needs, and those that they need."""
    for requirement in metadata.requires(name) or ():
        needed = re.split(r"[^\w.-]", requirement, maxsplit=1)[0]
        if not re.search(r";.*\bextra\b", requirement):
            for library in metadata.distributions(name=needed):
                if found.setdefault(library.name.lower(), library) is library:
                    _libraries(library.name, found)


def _texts(library: metadata.Distribution) -> Iterator[str]:
    about = library.metadata
    classes = (c.rpartition(":: ")[2] for c in about.get_all("Classifier", []) if "License" in c)
    named = about.get_all("License-Expression") or about.get_all("License") or classes
    yield f"{library.name} {library.version}: {', '.join(named)}"
    for file in library.files or ():
        is_code = file.suffix in (".py", ".pyc")
        if _LICENCE_FILE.search(file.as_posix()) and not is_code and Path(file.locate()).exists():
            yield file.read_binary().decode(errors="replace").strip()


def of_libraries() -> list[str]:
    """Qt's notice, which lists the libraries within it, and then each installed one's licence."""
    found: dict[str, metadata.Distribution] = {}
    _libraries("sra-desktop", found)
    within_qt = (shipped("resources") / "qt_libraries.txt").read_text(encoding="utf-8").strip()
    qt = f"{QT}\n\n{within_qt}"
    return [qt, *("\n\n".join(dict.fromkeys(_texts(found[name]))) for name in sorted(found))]


def notices() -> str:
    """The notices that were handed on with the program, or else those of its libraries."""
    if (written := shipped("resources") / FILE).is_file():
        return written.read_text(encoding="utf-8")
    return RULE.join(of_libraries())
