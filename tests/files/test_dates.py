"""One date parser serves yearly tables, monthly tables and logbooks alike."""

import pytest

from sra_desktop.core.inputs import Sheet
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.datafile.columns import years
from sra_desktop.datafile.dated import DatedTable
from sra_desktop.datafile.dates import to_year
from sra_desktop.models.tools.logbook import Logbook, LogbookColumns
from sra_desktop.models.tools.standardisation.inputs import months


@pytest.mark.parametrize(
    "date",
    [
        *("27-Mar-2019", "27-Mar-19", "27Mar2019", "27th March 2019", "Wed 27 Mar 2019"),
        *("2019-03-27", "2019-03-27 14.30.00", "2019-Mar-27", "March 27, 2019"),
        *("27/03/2019", "27/03/19", "3/27/2019 2:30 PM", "27/3 2019"),
    ],
)
def test_a_date_is_the_same_date_to_every_reader(date):
    sheet = Sheet(("date", "catch"), ((date, "5"),))
    table = DatedTable(sheet, by_date=True)
    assert (table.when(table.step[0]), table.day.tolist()) == ("March 2019", [27])
    assert years(sheet).tolist() == [2019]
    assert Logbook(sheet, LogbookColumns(), ReadingSettings()).year.tolist() == [2019]
    assert months(sheet).tolist() == [2]


@pytest.mark.parametrize("cell", ["Winter 2019", "3 Okt 2019", "janv-19", "2019-00-00", "2018-19"])
def test_a_year_can_be_plain_where_there_is_no_date(cell):
    assert to_year(cell) == 2019


@pytest.mark.parametrize(
    "cell", ["2019-03", "1989-91", "Zone-12", "Catch2019", "2019 Table 3", "01/01/0001"]
)
def test_what_only_looks_like_a_date_gives_no_year(cell):
    assert to_year(cell) is None
