"""The monthly model's records laid out over unbroken months, whichever of them a fishery has."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.datafile.dated import month_name
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.crab.evidence import serial_inflation
from sra_desktop.engine.crab.fishery import BOTH
from sra_desktop.models.crab.monthly.settings import MonthlySettings
from sra_desktop.models.crab.records import HARVESTS, Records
from sra_desktop.models.crab.settings import SEXES, legal_sizes
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import MONTH_NAMES, counted, listed

MIN_MONTHS, MIN_HARVESTS, MIN_WIDTHS = 36, 12, 12


@dataclass(frozen=True, eq=False)
class Observed:
    step: Integers
    effort: Floats
    harvest: Floats  # by sex and then of both; NaN where there is nothing to fit
    width_cm: Floats
    legal_cm: Floats
    landed: tuple[bool, bool]

    @property
    def has_widths(self) -> bool:
        return bool(np.isfinite(self.width_cm).sum() >= MIN_WIDTHS)

    @property
    def scatter(self) -> float:
        """The SD of log catch rates about their year's and month's effects, allowing for runs."""
        group, t = np.nonzero(np.isfinite(self.harvest))
        factors = 12 * group + t % 12, t // 12
        design = 1.0 * np.hstack([each[:, None] == np.unique(each) for each in factors])
        rate = np.log(self.harvest[group, t] / self.effort[t])
        effects, _, rank, _ = np.linalg.lstsq(design, rate)
        left = rate - design @ effects
        return float(np.sqrt(left @ left / max(len(t) - rank, 1) * serial_inflation(left)))


def _landed(records: Records, settings: MonthlySettings, notices: list[str]) -> Flags:
    """Which sexes are landed: by their harvests, the parfile, or their widths and legal sizes."""
    named, caught = settings.fishery.sexes, (records.harvest[:BOTH] > 0).max(axis=1)
    measured = np.isfinite(records.width_cm[:BOTH]).max(axis=1)
    if named:
        landed = np.isin(SEXES, SEXES if named == "both" else named)
        if ((caught | measured) & ~landed).any() or (caught.any() and (caught != landed).any()):
            problem = "the datafile's harvests or widths are of other sexes than these"
            raise InputError(problem, "Correct it, or leave it out.", key=("fishery", "sexes"))
        return landed
    hinted = measured | [bool(getattr(settings.legal_size, sex)) for sex in SEXES]
    landed = caught if caught.any() else hinted | (not hinted.any())
    if not caught.all():
        who = "both sexes" if landed.all() else f"{SEXES[landed.argmax()]}s alone"
        notices.append(f"The catch is taken to be of {who}. If it is not, set fishery.sexes.")
    return np.asarray(landed)


def _filled(effort: Floats, step: Integers, caught: Flags, notices: list[str]) -> Floats:
    """The effort with no gaps. A month that is absent in half of the years or more is closed."""
    effort, closed, unknown = effort.copy(), [], []
    for month, name in enumerate(MONTH_NAMES):
        gaps = (step % 12 == month) & np.isnan(effort)
        known = (step % 12 == month) & ~gaps
        if (gaps & ~caught).sum() >= known.sum():
            effort[gaps & ~caught] = 0
            closed.append(name)
            gaps &= caught
        if gaps.any():
            known = known if known.any() else np.isfinite(effort)
            effort[gaps] = np.interp(step[gaps], step[known], effort[known])
            unknown += step[gaps].tolist()
    if closed:
        notices.append(f"With no record, these months count as closed: {listed(closed, 12)}.")
    if unknown:
        notices.append(
            f"No effort is given for {counted(len(unknown), 'month')}, so it is put between "
            f"that of the nearest years: {listed(map(month_name, sorted(unknown)))}. "
            "Enter 0 for a closure."
        )
    return effort


def observed_of(records: Records, settings: MonthlySettings) -> tuple[Observed, list[str]]:
    """The records from the first effort to the last, and notices. Other rows may hold weather."""
    table, notices, known = records.table, list[str](), np.isfinite(records.effort)
    given = table.step[known]
    if len(given) < 2 or np.ptp(given) + 1 < MIN_MONTHS:
        problem = f"there are only {len(given)} months"
        raise table.sheet.error(problem, f"Give at least {MIN_MONTHS}.")
    landed, step = _landed(records, settings, notices), np.arange(given[0], given[-1] + 1)
    rows = np.full((7, len(step)), np.nan)
    rows[:, given - step[0]] = np.vstack([records.effort, records.harvest, records.width_cm])[
        :, known
    ]
    effort, harvest, width = rows[0], rows[1:4], rows[4:]
    for each in (harvest, width) if not landed.all() else ():
        each[landed.argmax()], each[BOTH] = np.fmax(each[landed.argmax()], each[BOTH]), np.nan
    harvest[harvest == 0] = width[:BOTH][~landed] = np.nan
    fitted = [BOTH] if np.isfinite(harvest[BOTH]).any() else np.flatnonzero(landed).tolist()
    for i in fitted:
        if np.isfinite(harvest[i]).sum() < MIN_HARVESTS:
            name = HARVESTS[i] if (records.harvest[:BOTH] > 0).any() else "the catch"
            problem = f"{name} is above zero in fewer than {MIN_HARVESTS} months"
            raise table.sheet.error(problem, "Fill it in, under a heading such as catch_kg.")
    if empty := np.count_nonzero((effort > 0) & np.isnan(harvest[fitted])):
        notices.append(
            f"{empty} harvests are zero or missing despite some effort, and are not fitted."
        )
    if idle := np.count_nonzero(np.isfinite(width) & ~(effort > 0)):
        notices.append(f"{idle} widths are from months with no effort, and are not fitted.")
    width[:, ~(effort > 0)] = np.nan
    caught = np.isin(step, table.step[(records.harvest > 0).any(axis=0)])
    needed = np.isfinite(width).any() & landed
    legal = [
        legal_sizes(settings.legal_size, s, step, n) for s, n in zip(SEXES, needed, strict=True)
    ]
    effort, sexes = _filled(effort, step, caught, notices), (bool(landed[0]), bool(landed[1]))
    return Observed(step, effort, harvest, width, np.array(legal), sexes), notices
