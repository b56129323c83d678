"""Tag returns and swept-area surveys, as estimates of the stock in tonnes with an uncertain scale.

Tags give Petersen's estimate: biomass = catch x tags at large x share detected / tags returned.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from sra_desktop.assessment.studies import EXTRA_SD, log_moments, log_returns, tag_detection
from sra_desktop.core.advice import SURVEY, TAGS
from sra_desktop.core.inputs import Draft, Sheet, Used
from sra_desktop.core.measure_settings import Tagging
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.core.spec import Drawing, TableSpec
from sra_desktop.datafile import standing
from sra_desktop.datafile.columns import missing_column, position_of
from sra_desktop.datafile.dated import DatedTable
from sra_desktop.datafile.indices import Index, aligned
from sra_desktop.datafile.stocks import one_species
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.priors import Prior
from sra_desktop.models.tables import Tables, reading_of, yearly_lines
from sra_desktop.util.errors import Key

TAG_FILE, SURVEY_FILE = ("tagging", "tag_file"), ("swept_area", "survey_file")
CARRIED_SD = 0.25  # of the log of the tags left from earlier years, since M is uncertain
SAME_AREA = 1.1
# Each column's headings, with what turns them into tonnes a square kilometre, or square kilometres.
_DENSITIES = {"density_kg_km2": 1e-3, "density_t_km2": 1.0, "density_kg_ha": 0.1}
_AREAS = {"area_km2": 1.0, "area_ha": 0.01}
_RELEASED = dict.fromkeys(("released", "tags_released", "tagged", "releases"), 1.0)
_RETURNED = dict.fromkeys(("returned", "tags_returned", "recaptured", "returns", "recaptures"), 1.0)


class Records(NamedTuple):
    table: DatedTable
    year: Integers
    values: dict[str, Floats]


def _table(sheet: Sheet, reading: ReadingSettings, key: Key, *wanted: dict[str, float]) -> Records:
    """A table by year, with each wanted column under its first heading."""
    name, roles = str(key[-1]), [role for headings in wanted for role in headings]
    sheet = standing.with_roles(sheet, standing.answers_for(reading, name), roles)
    table = DatedTable(one_species(sheet, reading.model_copy(update={"where": {}})), name=name)
    given = [next((h for h in each if position_of(sheet, h) is not None), "") for each in wanted]
    table.set_aside(position_of(sheet, heading) for heading in given if heading)
    values = {}
    for headings, heading in zip(wanted, given, strict=True):
        first = next(iter(headings))
        if not heading:
            table.refuse_unexplained(*(headings if len(set(headings.values())) > 1 else [first]))
            raise missing_column(sheet, first, "Add or rename one.")
        values[first] = table.amounts(heading) * headings[heading]
        table.refuse(np.isnan(values[first]), f"{heading} is empty", "Fill it in; 0 is a value.")
    return Records(table, table.step // 12, values)


def read_tags(sheet: Sheet, reading: ReadingSettings) -> Records:
    """The tags released and returned in each year."""
    table, year, values = _table(sheet, reading, TAG_FILE, _RELEASED, _RETURNED)
    place = year - year[0]
    problem, cure = "more tags have been returned than released", "Correct the counts."
    totals = {name: np.bincount(place, counts).astype(float) for name, counts in values.items()}
    table.refuse((totals["returned"].cumsum() > totals["released"].cumsum())[place], problem, cure)
    cure = "Add a row for every year, with 0 where there were none."
    table.refuse(np.diff(year, prepend=year[0]) > 1, "the year before is missing", cure)
    return Records(table, np.unique(year), totals)


def read_survey(sheet: Sheet, reading: ReadingSettings) -> Records:
    """Each year's tonnes, as the sum over its strata of density x area, and their CV."""
    table, year, values = _table(sheet, reading, SURVEY_FILE, _DENSITIES, _AREAS, {"cv": 1.0})
    density, area, cv = values.values()
    table.refuse(cv > 3, "the cv is over 3", "Give it as a share: 0.25 is 25%.")
    years, place = np.unique(year, return_inverse=True)
    tonnes, covered = (np.bincount(place, each) for each in (density * area, area))
    table.refuse(tonnes[place] == 0, "no fish was found", "Remove that year, or check it.")
    cure = "Give every stratum of the stock in every year."
    table.refuse(SAME_AREA * covered[place] < covered.max(), "less area is covered", cure)
    sd = np.sqrt(np.bincount(place, (density * area * cv) ** 2))
    return Records(table, years, {"tonnes": tonnes.astype(float), "cv": sd / tonnes})


class Estimates(NamedTuple):
    """A study's estimates of vulnerable biomass, with the lognormal prior on their scale."""

    key: Key
    series: Index
    catchability: float
    log_sd: float
    timing: float

    @property
    def settings(self) -> dict[str, Any]:
        """Those of its index that both models take alike."""
        noise = {"extra_sd": Prior(EXTRA_SD, EXTRA_SD), "timing": self.timing}
        return {"column": self.series.name, "kind": "survey_biomass"} | noise


def tags_at_large(tagging: Tagging, records: Records, mortality: float) -> tuple[Floats, Floats]:
    """The tags at large as each year starts, and the share of them left from earlier years."""
    share, at_large, carried = math.exp(tag_detection(tagging)[0]), [], [0.0]
    lasting = math.exp(-mortality) * (1 - tagging.shedding.median)
    for released, returned in zip(*records.values.values(), strict=True):
        at_large.append(released + carried[-1])
        carried.append(max(at_large[-1] - returned / share, 0) * lasting)
    return np.array(at_large), np.array(carried[:-1]) / np.maximum(at_large, 1e-9)


def estimates_of(
    settings: Any, tables: Tables, year: Integers, catch_t: Floats, mortality: float, is_whole: bool
) -> Iterator[Estimates]:
    """The studies' estimates in these years. If those are the whole history, none may be left."""
    for key, read in (TAG_FILE, read_tags), (SURVEY_FILE, read_survey):
        if not getattr(getattr(settings, str(key[0])), str(key[1])):
            continue
        records = read(tables[key], settings.reading)
        outside = ~np.isin(records.table.step // 12, year[~np.isnan(catch_t)]) & is_whole
        records.table.refuse(outside, "the datafile has no catch", "Add that year's catch to it.")
        if key == TAG_FILE:
            at_large, old = tags_at_large(settings.tagging, records, mortality)
            log_returned, variance = log_returns(records.values["returned"])
            value: Floats = aligned(catch_t, year, records.year) * at_large / np.exp(log_returned)
            se = np.sqrt(variance + (CARRIED_SD * old) ** 2)
            log_share, log_sd = tag_detection(settings.tagging)
            name, log_q, timing = TAGS, -log_share, 0.0
        else:
            value = records.values["tonnes"]
            se = np.sqrt(np.log1p(records.values["cv"] ** 2))
            log_q, log_sd = log_moments(settings.swept_area.catchability.grid(50))
            name, timing = SURVEY, 0.5
        index = Index(name, np.where(value > 0, value, np.nan), se).in_years(records.year, year)
        yield Estimates(key[:1], index, math.exp(log_q), max(log_sd, 0.01), timing)


def _page(
    key: Key, title: str, header: tuple[str, ...], read: Callable[[Sheet, ReadingSettings], Records]
) -> TableSpec:
    def records(draft: Draft) -> Records:
        return read(draft.tables[key], reading_of(draft))

    def draw(draft: Draft) -> Drawing:
        _, year, values = records(draft)
        return yearly_lines(title, year, {name: v for name, v in values.items() if name != "cv"})

    def used(draft: Draft) -> Used:
        return records(draft).table.used_of(draft.tables[key])

    return TableSpec(key, title, header, draw, used=used)


TABLES = (
    _page(TAG_FILE, "Tags", ("year", "released", "returned"), read_tags),
    _page(SURVEY_FILE, "Survey", ("year", "density_kg_km2", "area_km2", "cv"), read_survey),
)
