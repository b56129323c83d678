"""A yearly catch's unit, wherever the file gives it, and words that only look like one."""

import numpy as np
import pytest

from sra_desktop import InputError
from sra_desktop.datafile.frame import sheet_of_bytes
from sra_desktop.datafile.series import read_series
from sra_desktop.util.errors import Question
from tests.files.test_untidy_files import workbook
from tests.files.test_yearly_faults import KG, T, catches, loaded, question, table

PLAIN = table("Year,Catch", T)
ROWS = [["Year", "Catch"], *zip(range(2001, 2007), T, strict=True)]
POUND_T = 0.00045359237


def beside(heading, *cells, catch="Catch"):
    return table(f"Year,{catch},{heading}", T, [*cells, *[""] * 6] if cells[1:] else cells * 6)


def read(data, name="data.csv", roles=None):
    data = data if isinstance(data, bytes) else data.encode()
    return read_series(sheet_of_bytes(data, name), roles).catch_t


@pytest.mark.parametrize(
    ("data", "name", "tonnes"),
    [
        (beside("Multiplier", 1000), "data", 1000),
        (beside("UNIT_MULT", 3, catch="Catch (t)"), "data", 1000),
        (beside("Scale", "thousands", catch="Catch (lb)"), "data", 1000 * POUND_T),
        (beside("Notes", "All figures in kg", ""), "data", 0.001),
        (workbook(Data=ROWS, About=[["Catches are in pounds."]]), "data", POUND_T),
        (PLAIN, "bream_catch_kg.csv", 0.001),
        (PLAIN, r"C:\data\Landings lbs 2024.csv", POUND_T),
        ("Landings (1000 t)\n" + PLAIN, "data", 1000),
        ("Miles de toneladas\n" + table("Año,Toneladas", T), "data", 1000),
        (table("Year,Catch (million lbs)", T), "data", 1e6 * POUND_T),
        (table("Year,Catch (10^3 t)", T), "data", 1000),
    ],
    ids=range(11),
)
def test_a_unit_given_elsewhere_is_asked_about_and_offered_first(data, name, tonnes):
    with pytest.raises(Question) as asked:
        read(data, name)
    answer = {asked.value.key[-1]: asked.value.choices[0]}
    assert read(data, name, answer) == pytest.approx(tonnes * np.array(T))


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (PLAIN, "kg_whiting.csv"),
        (PLAIN, "SA KG whiting.csv"),
        (PLAIN, "catch_and_cpue_kg.csv"),
        ("Catch in tonnes\n" + PLAIN, "whiting_kg.csv"),
        (table("Year,Catch (t)", T), "catch_kg.csv"),
        ("Pound net fishery\n" + PLAIN, "data"),
        (beside("Days", 1000.5), "data"),
        (beside("Multiplier", 1), "data"),
        (beside("Effort scale", "thousands"), "data"),
        (beside("Notes", "Catch converted from figures in kg", ""), "data"),
        (beside("Unit", "Q_tlw"), "data"),
        (workbook(Data=ROWS, About=[["Mean weight in kg"], ["Survey data in numbers"]]), "data"),
    ],
    ids=range(12),
)
def test_words_that_are_not_the_catchs_unit_raise_no_question(data, name):
    assert read(data, name).tolist() == T


def test_a_multiplier_that_varies_is_refused():
    with pytest.raises(InputError, match="Multiplier differs from row to row"):
        read(table("Year,Catch,Multiplier", T, [1000] * 3 + [1] * 3))


@pytest.mark.parametrize("model", ["sra", "integrated"])
def test_any_other_unit_is_converted_by_its_weight(model):
    data, answers = table("Year,Catch (boxes)", KG), {"columns.Catch (boxes)": "catch_other"}
    assert question(model, data, answers) == "reading.unit_weight_kg"
    answers["reading.unit_weight_kg"] = 25
    assert catches(model, data, answers) == pytest.approx(25 * np.array(T))


def test_a_role_that_a_unit_column_contradicts_gets_a_notice():
    inputs = loaded("sra", beside("Unit", "kg"), {"columns.Catch": "catch_t"})
    assert inputs.data.history.catch_t.tolist() == T
    assert "Catch is read in tonnes, as you chose, but Unit says kg." in inputs.notices
