import numpy as np
import pytest

import sra_desktop
from reference.logbook_simulation import serial_depletion
from sra_desktop import InputError
from sra_desktop.plots.layout import Table
from tests.support import ROOT, path
from tests.tools.logbooks import drawn, run_logbook

BOOK = {
    "year": [2001, 2001, 2002, 2003, 2005, 2002, 2003, 2004, 2005],
    "grid": ["G10", "g10", "G10", "G10", "G10", "G2", "G2", "G2", "G2"],
    "catch": [10, 70, 12, 0, 4, 5, 9, 7, 30],
    "effort": [1, 3, 1, 1, 1, 1, 1, 1, 1],
}


def average(settings=None, **columns):
    return run_logbook("spatial-cpue", BOOK | columns, settings)


def test_filling_by_hand():
    result = average()
    # G2 opens with the best of 5, 9 and 7, not its later 30. G10's zero is real, and is carried.
    assert result.arrays["cpue_by_grid"].tolist() == [[9, 5, 9, 7, 30], [20, 12, 0, 0, 4]]
    assert path(result, "cpue").tolist() == [14.5, 8.5, 4.5, 3.5, 17]
    assert path(result, "nominal").tolist() == [20, 8.5, 4.5, 7, 17]
    assert path(average({"filling.first_years": 1}), "cpue")[0] == 12.5


def test_filled_cells_are_marked():
    result = average()
    table = next(panel for panel in drawn(result) if isinstance(panel, Table))
    assert table.rows[0][:3] == ("G2", "9.00 *", "5.00")
    assert table.rows[1][3:5] == ("0", "0 †")
    assert [row for row in result.tables["grid_by_year"].rows if row[3] != "fished"] == [
        ("G2", "2001", "9", "filled before fishing"),
        ("G10", "2004", "0", "carried forward"),
    ]


def test_serial_depletion_shows_in_the_average_and_not_in_the_nominal_rate():
    columns, stock = serial_depletion(np.random.default_rng(3))
    result = run_logbook("spatial-cpue", columns)
    nominal, index = path(result, "nominal"), path(result, "cpue")
    assert nominal[-4:].mean() == pytest.approx(nominal[:4].mean(), rel=0.1)
    assert index[-1] < 0.45 * index[0]
    assert np.corrcoef(index, stock)[0, 1] > 0.99
    assert "Most grids are filled" in result.warnings[-1]


def test_a_year_with_no_fishing_gets_no_index():
    result = average(effort=[1, 3, 1, 1, 1, 1, 1, 0, 1])
    assert result.series["cpue"].year.tolist() == [2001, 2002, 2003, 2005]
    assert "1 row with no effort, starting at row 9" in result.warnings[0]
    assert "2004" in result.warnings[1]


def test_a_thin_cell_counts_as_unfished():
    result = average({"filling.least_effort": 2}, effort=[1, 3, 2, 2, 2, 2, 2, 2, 1])
    assert result.arrays["cpue_by_grid"][0, -1] == 3.5


@pytest.mark.parametrize(
    ("settings", "columns", "message"),
    [
        ({"columns.grid": "site"}, {}, "columns.grid: no column is headed 'site'"),
        ({}, {"catch": [1, -2, *[1] * 7]}, "row 3: catch is negative"),
        ({}, {"effort": [1, 1, "x", *[1] * 6]}, "row 4: effort is 'x'"),
        ({}, {"year": [2001] * 9}, "two years or more"),
        ({}, {"year": [2001] * 8 + [201]}, "row 10: the years span"),
        ({}, {"catch": [0] * 9}, "no usable row has any catch"),
        ({}, {"grid": [""] * 9}, "those with no grid"),
        ({}, {"catch_shark": [1] * 9}, "catch and catch_shark could each"),
        ({"filling.least_effort": 50}, {}, "filling.least_effort: fewer than two"),
    ],
)
def test_bad_input_is_named(settings, columns, message):
    with pytest.raises(InputError) as caught:
        average(settings, **columns)
    assert message in f"{caught.value.place}: {caught.value.problem}. {caught.value.cure}"


def test_the_example():
    result = sra_desktop.run(ROOT / "parfiles/data_tools/spatial_cpue.par")
    assert result.summary.startswith("Practice data")
    assert result.tables["index"].header == ("year", "cpue")
