"""Typed numbers and lists get their right reading, or a message that names the doubt."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sra_desktop
from sra_desktop import InputError
from sra_desktop.datafile.numbers import command_line_numbers, numbers, shown_number
from tests.support import HAKE, command, copy_of_hake

ASK = None
# What is typed, and its reading with a decimal point and with a decimal comma.
LISTS = [
    ("100,000, 200,000", [100_000, 200_000], ASK),
    ("0, 100,000, 150,500", [0, 100_000, 150_500], ASK),
    ("100.000, 200.000", ASK, ASK),
    ("0,2, 0,4", [0.2, 0.4], [0.2, 0.4]),
    ("0,2 0,4", [0.2, 0.4], [0.2, 0.4]),
    ("0,2; 1", [0.2, 1], [0.2, 1]),
    ("0,2, 1", ASK, [0.2, 1]),
    ("0,2,0,4", [0, 2, 0, 4], ASK),
    ("0.2,0.4", [0.2, 0.4], [0.2, 0.4]),
    ("0.120, 1.000", [0.12, 1], [0.12, 1]),
    ("150.000", ASK, ASK),
    ("1.250", [1.25], ASK),
    ("150,000", [150_000], ASK),
    ("150,500", ASK, ASK),
    ("1,500, 2,500", [1500, 2500], ASK),
    ("1,125, 2,375", [1125, 2375], [1.125, 2.375]),
    ("500, 1,500", ASK, ASK),
    ("0,100, 200,300", ASK, [0.1, 200.3]),
    ("1,500,2,500", ASK, ASK),
    ("100,000,200,000", ASK, ASK),
    ("1.000.000; 150.000", [1_000_000, 150_000], [1_000_000, 150_000]),
    ("150 000; 200\u202f000", [150_000, 200_000], [150_000, 200_000]),
    ("100 000 200 000", ASK, ASK),
    ("1 500", ASK, ASK),
    ("100 200 300", [100, 200, 300], [100, 200, 300]),
    ("[100,200,300]", [100, 200, 300], [100, 200, 300]),
    ("1990,1995", [1990, 1995], ASK),
    ("1990 to 1995", ASK, ASK),
    ("1990-1995", ASK, ASK),
]


@pytest.mark.parametrize(("text", "english", "german"), LISTS)
def test_a_list_is_read_by_the_regional_settings_or_doubted(text, english, german):
    for mark, expected in (".", english), (",", german):
        if expected is ASK:
            with pytest.raises(InputError, match="could be"):
                numbers(text, mark)
        else:
            assert numbers(text, mark) == expected


@given(
    st.lists(st.integers(-(10**9), 10**9) | st.floats(-1e9, 1e9), min_size=2, max_size=5),
    st.sampled_from([(".", ", "), (".", "; "), (",", "; ")]),
)
def test_a_list_reads_back_as_it_is_shown(values, marks):
    mark, separator = marks
    assert numbers(separator.join(shown_number(v, mark) for v in values), mark) == values


@given(st.text("01 5,.;-e[]\t", max_size=12), st.sampled_from(".,"))
def test_any_text_gives_a_list_or_a_cure(text, mark):
    try:
        assert isinstance(numbers(text, mark) + command_line_numbers(text), list)
    except InputError as error:
        assert error.cure


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("500,750", [500, 750]),
        ("0,500", [0, 500]),
        ("10,200,400", [10, 200, 400]),
        ("1, 500", [1, 500]),
        ("100,000, 200,000", [100_000, 200_000]),
        ("1,5; 2", [1.5, 2]),
    ],
)
def test_the_command_lines_bare_commas_part_its_numbers(text, expected):
    assert command_line_numbers(text) == expected


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("--tac", "1,500", "within a number or between two"),
        ("--tac", "1,500,2,500", "within a number or between two"),
        ("--tac", "100.000,200.000", "could be 100000 or 100"),
        ("--set", "future.tac_t=150.000", "could be 150000 or 150"),
        ("--set", "future.tac_t=150,000", "no thousands commas"),
        ("--set", "recruitment.sd=0,3", "with a decimal point"),
        ("--set", "priors.msy_t=[100.000, 600.000]", "could be 100000 or 100"),
        ("--set", "priors.msy_t=[100,000, 600,000]", "within a number or between two"),
        ("--set", "projection.tac_t=[1,500, 2,500]", "within a number or between two"),
    ],
)
def test_the_command_line_names_the_doubt(option, text, message):
    done = command("project", HAKE, option, text)
    assert (done.exit_code, done.stderr.count("\n")) == (2, 1)
    assert message in done.stderr


def test_a_parfiles_list_of_decimal_commas_is_not_taken_for_twice_as_many_numbers(tmp_path):
    parfile = copy_of_hake(tmp_path)
    text = parfile.read_text() + '[[projection.policies]]\nkind = "harvest_rate"\n'
    parfile.write_text(text + 'name = "[0,2, 0,4]"\nharvest_rate = [0,1]  # [0,2, 0,4]')
    assert sra_desktop.load(parfile).settings.projection.policies[0].harvest_rate == (0, 1)
    parfile.write_text(text + "harvest_rate = [0,2, 0,4]")
    with pytest.raises(InputError, match="line 50: in 0,2, a comma could be"):
        sra_desktop.load(parfile)
