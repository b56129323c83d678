"""Short tables, which give a detector of encodings least to go on."""

import codecs

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sra_desktop.util.files import decode

WESTERN = ["year", "Année", "Pêche", "Fänge", "año", "µg", "°C", "m³/s", "€", "“x”", "Ø", "±", "œ"]
WESTERN += ["1\xa0234", "†", "É"]
OTHERS = ["年", "漁獲量", "ปลา", "سمك", "मछली", "Улов", "L∞", "🐟", "一"]
UNICODE = {
    "utf-8": [b"", codecs.BOM_UTF8],
    "utf-16-le": [b"", codecs.BOM_UTF16_LE],
    "utf-16-be": [b"", codecs.BOM_UTF16_BE],
    "utf-32-le": [codecs.BOM_UTF32_LE],
}
ENCODINGS = [("cp1252", b""), *((name, mark) for name in UNICODE for mark in UNICODE[name])]


@pytest.mark.slow
@settings(max_examples=400)
@given(st.data(), st.sampled_from(ENCODINGS), st.sampled_from(",;\t"))
def test_a_short_table_reads_back_in_every_encoding(data, encoding, delimiter):
    name, mark = encoding
    words = st.sampled_from(WESTERN if name == "cp1252" else WESTERN + OTHERS)
    header = data.draw(st.lists(words, min_size=1, max_size=4))
    row = st.lists(st.integers(0, 3000).map(str), min_size=len(header), max_size=len(header))
    lines = [delimiter.join(r) for r in (header, *data.draw(st.lists(row, min_size=1, max_size=4)))]
    ending = data.draw(st.sampled_from(["\n", "\r\n", "\r"]))
    assert decode(mark + ending.join(lines).encode(name)) == "\n".join(lines)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_one_accent_at_the_end_of_a_long_table(encoding):
    text = "year,catch,place\n" + "1990,5,Nord\n" * 50_000 + "1991,6,Côte\n"
    assert decode(text.encode(encoding)) == text


@pytest.mark.parametrize(
    "data",
    [
        b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
        b"year,catch\n1990,\x005\n1991,6",
        b"a,b\n\x81\x8d\n",
        b"\0" * 8,
    ],
)
def test_other_bytes_are_not_text(data):
    assert decode(data) is None


def test_an_empty_file_and_the_end_mark_of_dos():
    assert (decode(b""), decode(codecs.BOM_UTF8), decode(b"a,b\r\n\x1a")) == ("", "", "a,b\n")
    assert decode(codecs.BOM_UTF16_LE) == ""
