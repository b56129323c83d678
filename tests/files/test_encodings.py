"""Short tables, which give a detector of encodings least to go on."""

import codecs

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sra_desktop.datafile.frame import sheet_of_bytes
from sra_desktop.parfile.reader import read_parfile
from sra_desktop.util.files import decode

WESTERN = ["year", "Année", "Pêche", "Fänge", "año", "µg", "°C", "m³/s", "€", "“x”", "Ø", "±", "œ"]
WESTERN += ["1\xa0234", "†", "É"]
OTHERS = ["年", "漁獲量", "ปลา", "سمك", "मछली", "Улов", "L∞", "🐟", "一"]
UNICODE = {
    "utf-8": [b"", codecs.BOM_UTF8],
    "utf-16-le": [codecs.BOM_UTF16_LE],
    "utf-16-be": [codecs.BOM_UTF16_BE],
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
    ending = data.draw(st.sampled_from(["\n", "\r\n"] + ["\r"] * (name != "cp1252")))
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
        b"\xff\xfea",
        b"\0" * 8,
    ],
)
def test_other_bytes_are_not_text(data):
    assert decode(data) is None


def test_an_empty_file_and_the_end_mark_of_dos():
    assert (decode(b""), decode(codecs.BOM_UTF8), decode(b"a,b\r\n\x1a")) == ("", "", "a,b\n")
    assert decode(codecs.BOM_UTF16_LE) == ""


def test_an_old_macs_file_is_read_in_its_own_encoding():
    assert decode("Année,catch\r1990,5".encode("mac-roman")) == "Année,catch\n1990,5"


@pytest.mark.parametrize("mark", [b"", codecs.BOM_UTF8])
@pytest.mark.parametrize("name", ["Côte", "Pêche à pied", "Fänge", "año", "漁獲量", "ปลา", "Улов"])
def test_one_stray_byte_garbles_no_table(mark, name):
    data = mark + f"Année,catch,{name}\n1990,1\xa0234,{name}\n1991,6,".encode() + b"caf\xe9\n"
    sheet = sheet_of_bytes(data, "")
    assert sheet.header == ("Année", "catch", name)
    assert sheet.rows == (("1990", "1234", name), ("1991", "6", "café"))


def test_one_stray_byte_garbles_no_parfile(tmp_path):
    (tmp_path / "a.par").write_bytes('format = 1\nname = "Pêche"\n'.encode() + b"# 1990\x9695\n")
    assert read_parfile(tmp_path / "a.par").get(("name",)) == "Pêche"
