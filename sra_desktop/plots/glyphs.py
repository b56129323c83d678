"""Text that pictures and PDFs cannot set: their font lacks it, or it runs from right to left.

Boxes, or a name spelt backwards, would pass for the text itself. So its script is named in its
place. HTML and SVG keep the text, since the browser sets it.
"""

import functools
import itertools
import re
import unicodedata
from pathlib import Path

from sra_desktop.util.formatting import listed

_KANA = ("HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA", "IDEOGRAPHIC", "FULLWIDTH", "HALFWIDTH")


def font_file(name: str) -> Path:
    """The path of one of matplotlib's fonts, which are always there and have ∞ and κ."""
    import matplotlib

    return Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")


@functools.cache
def _letters() -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    return frozenset(FT2Font(str(font_file("DejaVuSans"))).get_charmap())


@functools.cache
def _script(letter: str) -> str:
    """The name of a letter's script; empty if the letter can be set."""
    backwards = unicodedata.bidirectional(letter) in ("R", "AL", "AN")
    name = unicodedata.name(letter, "other").split()[0]
    in_font = ord(letter) in _letters() and name not in ("ARABIC", "HEBREW")
    if letter.isascii() or letter.isspace() or (in_font and not backwards):
        return ""
    if name == "CJK" or name in _KANA:
        return "Chinese or Japanese"
    return name.title() if unicodedata.category(letter)[0] in "LMN" else "other"


def settable(text: str) -> str:
    """The text with each stretch that cannot be set replaced, as by [Thai text]."""
    if text.isascii():
        return text
    stretches = itertools.groupby(text, _script)
    marked = "".join(f"[{name} text]" if name else "".join(part) for name, part in stretches)
    return re.sub(r"(\[[\w ]+ text\])([ \u200c\u200d]*\1)+", r"\1", marked)


def omissions(text: str) -> str:
    """A sentence on what a report's PDF and pictures leave out of this text; empty if nothing."""
    scripts = sorted(set(map(_script, set(text))) - {""}, key=lambda name: (name.islower(), name))
    if not scripts:
        return ""
    return (
        f"The PDF and the PNG pictures cannot set {listed(scripts)} text, and mark where it "
        "stands. report.html has it all, and a browser can print that."
    )
