"""Market samples, as single crabs or as monthly means."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.core.settings import ReadingSettings
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.dated import DatedTable
from sra_desktop.datafile.stock_rows import one_species
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.models.crab.records import read_widths, refuse_millimetres, refuse_undersized
from sra_desktop.models.crab.settings import SEXES

WIDEST_CRAB_CM = 40
_SEX_OF = {"f": 0, "female": 0, "m": 1, "male": 1}


@dataclass(frozen=True, eq=False)
class Market:
    """Monthly means, with NaN where there is no sample."""

    width_cm: Floats  # by sex
    share_female: Floats


def _of_single_crabs(table: DatedTable) -> tuple[Floats, Floats]:
    """The mean width by sex, and the share of females, in the month of each row of single crabs."""
    sex = np.array([_SEX_OF.get(cell.lower(), -1) for cell in table.text("sex")])
    table.refuse(sex < 0, "a crab's sex is not F or M", "Correct it, or remove the row.")
    width = read_widths(table, "width_cm", optional=False)
    refuse_millimetres(table, width, WIDEST_CRAB_CM)
    crabs = np.nan_to_num(table.amounts("count", "number", optional=True), nan=1.0)
    month = np.unique(table.step, return_inverse=True)[1]

    def mean(values: Floats, counted: Floats) -> Floats:
        count = np.bincount(month, counted)
        return np.asarray(
            (
                np.bincount(month, np.where(counted, counted * values, 0))
                / np.where(count, count, np.nan)
            )[month]
        )

    widths = [mean(width, crabs * ((sex == i) & np.isfinite(width))) for i in range(2)]
    return np.array(widths), mean(1.0 * (sex == 0), crabs)


def market_rows(sheet: Sheet, reading: ReadingSettings) -> Sheet:
    """The market samples of the chosen stock. Answers about other columns are for the logbook."""
    return one_species(sheet, ReadingSettings(stock=reading.stock))


def monthly_means(table: DatedTable) -> tuple[Floats, Floats]:
    """The mean width by sex, and the share of females, in each row's month."""
    table.require_months()
    if table.has("sex"):
        return _of_single_crabs(table)
    table.require_each_once(unbroken=False)
    widths = np.array([read_widths(table, f"width_{sex}_cm", optional=False) for sex in SEXES])
    refuse_millimetres(table, widths, WIDEST_CRAB_CM)
    share = table.amounts("share_female", "proportion_female")
    table.refuse(share > 1, "share_female is above 1", "Give 0.4 for 40%.")
    return widths, share


def read_market(sheet: Sheet, step: Integers, legal_cm: Floats) -> tuple[Market, list[str]]:
    """The samples laid out by these months, and notices."""
    table = DatedTable(sheet)
    widths, share = monthly_means(table)
    inside, place = np.isin(table.step, step), np.clip(table.step - step[0], 0, len(step) - 1)
    laid_out = np.full((3, len(step)), np.nan)
    laid_out[:, place[inside]] = np.vstack([widths, share])[:, inside]
    for i, sex in enumerate(SEXES):
        refuse_undersized(table, np.where(inside, widths[i], np.nan), legal_cm[i, place], sex)
    for name, values in zip(
        ("female width", "male width", "share of females"), laid_out, strict=True
    ):
        if np.isnan(values).all():
            raise sheet.error(
                f"no {name} falls in the logbook's months", "Add samples from those years."
            )
    notices = table.notices()
    if not inside.all():
        notices.append(
            f"{np.count_nonzero(~inside):,} rows of samples lie outside the logbook's months."
        )
    return Market(laid_out[:2], laid_out[2]), notices
