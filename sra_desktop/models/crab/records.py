"""The table of effort, harvests and mean widths that the two assessment models read."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.assessment.figures import time_figure
from sra_desktop.core.inputs import Draft
from sra_desktop.core.spec import Drawing
from sra_desktop.datafile.dated import DatedTable
from sra_desktop.datafile.measures import CM, FISH
from sra_desktop.datafile.stock_rows import one_series
from sra_desktop.engine.arrays import Floats
from sra_desktop.models.crab.figures import by_sex
from sra_desktop.models.crab.settings import SEXES, LegalSizes, legal_sizes
from sra_desktop.models.yearly_tables import reading_of
from sra_desktop.plots.figure import Bars, Line
from sra_desktop.plots.layout import column

MONTHLY_HEADER = (
    "year",
    "month",
    "effort",
    "harvest_female",
    "harvest_male",
    "width_female_cm",
    "width_male_cm",
)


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


def read_records(table: DatedTable) -> Records:
    table.require_each_once(unbroken=table.monthly)
    effort = table.amounts("effort")
    harvest = np.array([_harvest(table, sex) for sex in SEXES])
    width = np.array([read_widths(table, f"width_{sex}_cm") for sex in SEXES])
    cure = "Enter the effort. A closed month has an effort and a harvest of 0."
    table.refuse(
        (harvest > 0).max(axis=0) & ~(effort > 0), "there is a harvest but no effort", cure
    )
    table.refuse(np.isnan(effort), "the effort is missing", cure)
    return Records(table, effort, harvest, width)


def check_widths(records: Records, limits: LegalSizes, linf_cm: float) -> None:
    table = records.table
    refuse_millimetres(table, records.width_cm, 2.5 * linf_cm)
    for sex, width in zip(SEXES, records.width_cm, strict=True):
        if np.isfinite(width).any():
            months = table.step[:, None] + np.arange(1 if table.monthly else 12)
            refuse_undersized(table, width, legal_sizes(limits, sex, months).min(axis=1), sex)


def draw_records(draft: Draft) -> Drawing:
    records = read_records(DatedTable(one_series(draft.tables["datafile",], reading_of(draft))))
    time, monthly = records.table.step / 12, records.table.monthly
    effort = (
        Line(time, records.effort, "catch", "Effort")
        if monthly
        else Bars(time, records.effort, "catch", "Effort")
    )
    figures = [time_figure("Effort", "Effort", [effort])]
    if np.isfinite(records.harvest).any():
        figures.append(time_figure("Harvest", "Crabs", by_sex(time, records.harvest)))
    widths = by_sex(time, records.width_cm, points=True)
    return column(*figures, time_figure("Mean width", "cm", widths, from_zero=False))
