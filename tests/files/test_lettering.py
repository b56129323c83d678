"""A report keeps users' text as it is, and says once what its font cannot set."""

import warnings

import pytest

from sra_desktop.plots.export import picture, settable, svg_and_pixels
from sra_desktop.plots.figure import Axis, Figure, Line, floats
from tests.advice.test_report import words_of
from tests.support import ROOT, command

ARABIC, THAI, HINDI = "سمك النازلي", "ปลาเฮก", "हेक मछली"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{ARABIC} 2", "[Arabic text] 2"),
        (f"{THAI}, {HINDI}", "[Thai text], [Devanagari text]"),
        ("דג", "[Hebrew text]"),
        ("メルルーサ鱈", "[Chinese or Japanese text]"),
        ("Cá tuyết, треска, L∞ ≥ κ", "Cá tuyết, треска, L∞ ≥ κ"),
    ],
)
def test_only_what_cannot_be_set_is_replaced(text, expected):
    assert settable(text) == expected


def test_a_picture_has_no_boxes_and_its_svg_has_the_text():
    def figure(name):
        line = Line(floats([0, 1]), floats([0, 1]), "estimate", name)
        return Figure(name, Axis(name, 0, 1), Axis("y", 0, 1), (line,))

    assert THAI in svg_and_pixels(figure(THAI), (), (4, 3))[0].decode()
    assert picture(figure(THAI), "png") == picture(figure("[Thai text]"), "png")


def test_a_report_says_once_what_its_pdf_leaves_out(tmp_path):
    parfile = ROOT / "parfiles/published/school_mackerel.par"
    with warnings.catch_warnings(record=True) as warned:
        done = command("run", parfile, "--set", f"name={ARABIC} {THAI}", "--out", tmp_path)
    said, words = "cannot set Arabic and Thai text", words_of(tmp_path / "report.pdf")
    assert not [warning for warning in warned if "lyph" in str(warning.message)]
    assert (done.stderr.count(said), words.count(said)) == (1, 1)
    assert words.startswith("[Arabic text] [Thai text]")
    assert f"{ARABIC} {THAI}" in (tmp_path / "report.html").read_text("utf-8")
    assert "within their Monte Carlo error" in words
