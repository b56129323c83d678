"""The crab models' table of effort, harvests and mean widths, and the headings that it goes by."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from sra_desktop.assessment.pages import time_figure
from sra_desktop.core.inputs import DATAFILE, Draft
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.spec import Drawing, TableSpec
from sra_desktop.datafile import standing
from sra_desktop.datafile.dated import DatedTable
from sra_desktop.datafile.stocks import one_series
from sra_desktop.datafile.units import CM, FISH, measured_position
from sra_desktop.engine.arrays import Floats
from sra_desktop.models.crab.figures import by_sex
from sra_desktop.models.crab.settings import SEXES, LegalSizes, legal_sizes
from sra_desktop.models.tables import reading_of
from sra_desktop.plots.figure import Bars, Line
from sra_desktop.plots.layout import column

_BY_SEX = ("harvest_{}", "width_{}_cm", "width_{}_mm")
ROLES = {"effort", "yield_kg", "yield_t", "width_cm", "width_mm", "count", "share_female"}

HARVESTS = tuple(f"harvest_{sex}" for sex in SEXES)
MONTHLY_HEADER = ("year", "month", "effort", *HARVESTS, *(f"width_{sex}_cm" for sex in SEXES))
MEASURED = tuple(f"measured_{sex}" for sex in SEXES)
ROLES |= {heading.format(sex) for heading in _BY_SEX for sex in SEXES}
_SYNONYMS = {
    r"^(no\.? of |number of |total )?(pot|trap)s?[ _-]?(lift(s|ed)|days|hauls)$": "effort",
    r"(?<![a-z])(mean[ _])?(carapace[ _]width|cw)(?![a-z])|^mean[ _]width": "width",
    r"^(total[ _])?(landings|landed[ _]weight)(?![a-z])": "yield",
}


def with_usual_headings(sheet: Sheet, reading: ReadingSettings, table: str) -> Sheet:
    """The sheet with the confirmed roles, and with usual headings for those that it lacks."""
    sheet = standing.with_roles(sheet, standing.answers_for(reading, table), ROLES)
    header = list(sheet.header)
    for pattern, name in _SYNONYMS.items():
        usual = [re.sub(pattern, name, heading, flags=re.IGNORECASE) for heading in header]
        for i, heading in enumerate(usual):
            alike = (heading, heading.replace("yield", "catch"))
            if heading != header[i] and measured_position(sheet, *alike) is None:
                header[i] = heading
    return standing.with_header(sheet, tuple(header))


@dataclass(frozen=True, eq=False)
class Records:
    """The efforts, and by sex the harvests and widths, with NaN for what is unknown."""

    table: DatedTable
    effort: Floats
    harvest: Floats
    width_cm: Floats


def read_widths(table: DatedTable, heading: str, optional: bool = True) -> Floats:
    """A column of widths, with NaN for a zero: many tables mark an unsampled month so."""
    names = heading, heading.removesuffix("_cm")
    widths = table.amounts(*names, optional=optional, unit=(CM, "cm"))
    return np.where(widths > 0, widths, np.nan)


def refuse_millimetres(table: DatedTable, width_cm: Floats, largest_cm: float) -> None:
    problem = f"a width is over {largest_cm:g} cm, so it looks to be in mm"
    table.refuse(np.atleast_2d(width_cm > largest_cm).max(axis=0), problem, "Give widths in cm.")


def refuse_undersized(table: DatedTable, mean_cm: Floats, legal_cm: Floats, sex: str) -> None:
    below = mean_cm < legal_cm
    if below.any():
        i = int(below.argmax())
        problem = (
            f"the {sex}s' mean width, {mean_cm[i]:.4g} cm, is below the legal size of "
            f"{legal_cm[i]:g} cm"
        )
        table.refuse(below, problem, f"Correct the width, or the dates in legal_size.{sex}.")


def _harvest(table: DatedTable, sex: str) -> Floats:
    """One sex's harvests. Those of a yearly table are only drawn, so any unit will do."""
    unit = (FISH, "numbers") if table.monthly else None
    return table.amounts(f"harvest_{sex}", f"harvest_{sex}s", optional=True, unit=unit)


def dated_table(sheet: Sheet, reading: ReadingSettings) -> DatedTable:
    return DatedTable(one_series(with_usual_headings(sheet, reading, "datafile"), reading))


def read_records(table: DatedTable, others: Iterable[str] = ()) -> Records:
    """The records. `others` are the headings of further columns that the model reads."""
    table.require_each_once(unbroken=table.monthly)
    table.set_aside(measured_position(table.sheet, heading) for heading in others if heading)
    harvest = np.array([_harvest(table, sex) for sex in SEXES])
    width = np.array([read_widths(table, f"width_{sex}_cm") for sex in SEXES])
    effort = table.amounts("effort")
    vacant = [h for i, h in enumerate(HARVESTS) if table.monthly and np.isnan(harvest[i]).all()]
    unmeasured = [sex for sex in SEXES if not table.has(f"width_{sex}_cm", f"width_{sex}")]
    vacant += [f"width_{sex}_{unit}" for sex in unmeasured for unit in ("cm", "mm")]
    table.refuse_unexplained(*vacant)
    cure = "Enter the effort. A closed month has an effort and a harvest of 0."
    harvested = (harvest > 0).max(axis=0)
    table.refuse(harvested & ~(effort > 0), "there is a harvest but no effort", cure)
    table.refuse(np.isnan(effort), "the effort is missing", cure)
    return Records(table, effort, harvest, width)


def check_widths(records: Records, limits: LegalSizes, linf_cm: float) -> None:
    table = records.table
    refuse_millimetres(table, records.width_cm, 2.5 * linf_cm)
    for sex, width in zip(SEXES, records.width_cm, strict=True):
        if np.isfinite(width).any():
            months = table.step[:, None] + np.arange(1 if table.monthly else 12)
            refuse_undersized(table, width, legal_sizes(limits, sex, months).min(axis=1), sex)


def records_page(
    title: str, header: tuple[str, ...], others: Callable[[Draft], Iterable[str]]
) -> TableSpec:
    """The table on the Data page. `others` gives the further headings that the model reads."""

    def read(draft: Draft) -> Records:
        return read_records(dated_table(draft.tables[DATAFILE], reading_of(draft)), others(draft))

    return TableSpec(
        DATAFILE,
        title,
        header,
        lambda draft: _draw(read(draft)),
        used=lambda draft: read(draft).table.used_of(draft.tables[DATAFILE]),
    )


def _draw(records: Records) -> Drawing:
    time = records.table.step / 12
    effort = (Line if records.table.monthly else Bars)(time, records.effort, "catch", "Effort")
    figures = [time_figure("Effort", "Effort", [effort])]
    if np.isfinite(records.harvest).any():
        figures.append(time_figure("Harvest", "Crabs", by_sex(time, records.harvest)))
    widths = by_sex(time, records.width_cm, points=True)
    return column(*figures, time_figure("Mean width", "cm", widths, from_zero=False))
