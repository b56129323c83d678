"""The equilibrium model's settings, and its table by year."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.advice_settings import Compare, Report, advice_section
from sra_desktop.core.inputs import Inputs
from sra_desktop.core.settings import Number, PlainRun, Section, Settings, Whole, setting
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.dated import DatedTable
from sra_desktop.datafile.stock_rows import one_series
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.crab.management import whole_years
from sra_desktop.engine.crab.mean_size import MeanSizes
from sra_desktop.models.crab.records import Records, check_widths, read_records
from sra_desktop.models.crab.settings import (
    REPORTS_UNIT,
    SEXES,
    Effort,
    LegalSizes,
    legal_sizes,
)
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import listed

REPORTS_CATCHABILITY = 1.58


# fmt: off
class Biology(Section):
    growth_k: Number = setting(
        "Growth K", "How quickly width nears its limit.", 0.8, unit="per year", least=0.005, most=5)
    growth_linf_cm: Number = setting(
        "Growth L∞", "The mean width of very old crabs.", 20.0, unit="cm", least=1, most=3000)
    natural_mortality: Number = setting(
        "Natural mortality M", "Assumed in F, and in views b and d.", 1.0,
        unit="per year", least=0, most=20)


class Fishery(Effort):
    catchability: Number | None = setting(
        "Catchability q", "F for each unit of effort, assumed in views c and d. The report's 1.58 "
        "holds only for a million pot-lifts.", None, above=0, most=1e9, empty="1.58")
    knife_edge_legal_cm: tuple[Number, ...] = setting(
        "Correction at legal sizes", "The legal sizes at which the correction below is given.",
        (13.0, 14.0, 15.0), unit="cm", least=0, more=True)
    knife_edge_correction_cm: tuple[Number, ...] = setting(
        "Knife-edge correction", "Added to the legal size, since small crabs enter the pots "
        "less. It "
        "is linear between those sizes, and constant outside.", (0.7, 0.4, 0.1),
        unit="cm", least=-10, most=10, more=True)


class Changes(Section):
    most: Whole = setting(
        "Most changes in Z", "The change-point estimator tries up to this many, and keeps the "
        "number "
        "with the lowest AIC.", 2, least=0, most=3)


class EquilibriumSettings(Settings):
    biology: Biology = setting("Growth and mortality")
    fishery: Fishery = setting("Fishery")
    legal_size: LegalSizes = setting("Legal sizes")
    change_points: Changes = setting("Change points")
    compare: Compare = advice_section("compare")
    report: Report = advice_section("report")
    run: PlainRun = setting("Run")
# fmt: on


@dataclass(frozen=True, eq=False)
class Sex:
    """One sex's efforts and mean widths, in the years whose mean width gives a Z."""

    name: str
    effort: Floats
    sizes: MeanSizes

    @property
    def year(self) -> Integers:
        return self.sizes.year.astype(np.int64)


@dataclass(frozen=True, eq=False)
class EquilibriumData:
    sexes: tuple[Sex, ...]
    catchability: float


EquilibriumInputs = Inputs[EquilibriumSettings, EquilibriumData]


def _by_year(records: Records, notices: list[str]) -> tuple[Integers, Floats, Floats, Floats]:
    """Years, effort, and by sex the mean width and the crabs measured. Months add up to years."""
    table = records.table
    counts = np.array([table.amounts(f"measured_{sex}", optional=True) for sex in SEXES])
    for sex, count, width in zip(SEXES, counts, records.width_cm, strict=True):
        uncounted = table.has(f"measured_{sex}") & np.isfinite(width) & ~(count > 0)
        table.refuse(
            uncounted, f"a width has no measured_{sex}", "Give the number of crabs measured."
        )
    counts = np.where(np.isfinite(records.width_cm), np.nan_to_num(counts, nan=1.0), 0)
    if not table.monthly:
        return table.step // 12, records.effort, records.width_cm, counts
    months = whole_years(table.step)
    if partial := sorted(set(table.step // 12) - set(table.step[months[:, 0]] // 12)):
        notices.append(f"Left out for lacking some months: {listed(partial)}.")
    for sex, harvest, width in zip(SEXES, records.harvest, records.width_cm, strict=True):
        cure = "A year's mean width is weighted by harvest, so enter it."
        table.refuse(np.isfinite(width) & np.isnan(harvest), f"harvest_{sex} is missing", cure)
    weight = np.where(np.isfinite(records.width_cm), records.harvest, 0)[:, months]
    total, year = weight.sum(axis=2), table.step[months[:, 0]] // 12
    thin = (total > 0) & (2 * total < np.nansum(records.harvest[:, months], axis=2))
    if thin.any():
        notices.append(
            f"The widths of {listed(year[thin.max(axis=0)], 12)} come from months with under half "
            f"of the year's harvest. Width changes with the season, so their Z may be well out."
        )
    width = (weight * np.nan_to_num(records.width_cm)[:, months]).sum(axis=2) / np.where(
        total, total, np.nan
    )
    return (
        table.step[months[:, 0]] // 12,
        records.effort[months].sum(axis=1),
        width,
        counts[:, months].sum(axis=2),
    )


def _knife_edge(
    settings: EquilibriumSettings, records: Records, sex: str, year: Integers
) -> Floats:
    """The legal size plus its correction, averaged over each year's sampled months."""
    at, correction = settings.fishery.knife_edge_legal_cm, settings.fishery.knife_edge_correction_cm
    if not at or len(at) != len(correction) or (np.diff(at) <= 0).any():
        cure = "Give one for each of knife_edge_legal_cm, which must rise."
        raise InputError(
            "the two lists do not match", cure, key=("fishery", "knife_edge_correction_cm")
        )
    table, months = records.table, 12 * year[:, None] + np.arange(12)
    measured = table.step[np.isfinite(records.width_cm[SEXES.index(sex)])]
    counted = np.isin(months, measured) | (not table.monthly)
    legal = legal_sizes(settings.legal_size, sex, months)
    return np.asarray(np.average(legal + np.interp(legal, at, correction), axis=1, weights=counted))


def _catchability(fishery: Fishery, effort: Floats) -> float:
    if fishery.catchability is None and (
        fishery.effort_unit != REPORTS_UNIT or effort.max(initial=0) > 20
    ):
        problem = (
            f"it is missing, and the report's {REPORTS_CATCHABILITY} is only for effort in "
            f"{REPORTS_UNIT}"
        )
        raise InputError(
            problem, "Give your own, or convert the effort.", key=("fishery", "catchability")
        )
    return fishery.catchability or REPORTS_CATCHABILITY


def prepare(
    settings: EquilibriumSettings, tables: Mapping[Key, Sheet]
) -> tuple[EquilibriumData, list[str]]:
    records, linf = (
        read_records(DatedTable(one_series(tables["datafile",], settings.reading))),
        settings.biology.growth_linf_cm,
    )
    check_widths(records, settings.legal_size, linf)
    notices, sexes = list[str](), []
    year, effort, widths, counts = _by_year(records, notices)
    for name, width, count in zip(SEXES, widths, counts, strict=True):
        measured = np.flatnonzero(np.isfinite(width))
        if not len(measured):
            continue
        edge = _knife_edge(settings, records, name, year[measured])
        usable = (width[measured] > edge) & (width[measured] < linf)
        if not usable.all():
            notices.append(
                f"The {name}s' mean width is not between the knife edge and L∞ in "
                f"{listed(year[measured][~usable], 12)}, which gives no Z and is left out."
            )
        if len(kept := measured[usable]):
            sizes = MeanSizes(
                year[kept].astype(float),
                width[kept],
                count[kept],
                edge[usable],
                linf,
                settings.biology.growth_k,
            )
            sexes.append(Sex(name, effort[kept], sizes))
    if not sexes:
        problem = "no whole year has a mean width between the knife edge and growth_linf_cm"
        raise records.table.sheet.error(
            problem, "Check width_female_cm and width_male_cm against those."
        )
    data = EquilibriumData(tuple(sexes), _catchability(settings.fishery, effort))
    return data, records.table.notices() + notices
