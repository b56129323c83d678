"""The equilibrium model: its settings, its table by year, and its estimators of mortality."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.assessment.estimates import exact_series, quantity_of, series_of, with_interval
from sra_desktop.core.advice_settings import Compare, Report, advice_section
from sra_desktop.core.inputs import DATAFILE, Inputs, Sheet
from sra_desktop.core.result import Quantity, Result, summarised
from sra_desktop.core.settings import Number, Section, Whole, setting
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.crab import management, mean_size
from sra_desktop.engine.crab.mean_size import MeanSizes, equilibrium_size
from sra_desktop.engine.inference.optimiser import Laplace
from sra_desktop.engine.inference.problem import Bounds, Problem
from sra_desktop.engine.inference.small_fits import Regression, small_fit, t_95
from sra_desktop.models.crab import records as crab_records
from sra_desktop.models.crab.figures import RECENT_YEARS, f_against_m, verdict_sentence
from sra_desktop.models.crab.records import MEASURED, Records
from sra_desktop.models.crab.settings import SEXES, Effort, LegalSizes, legal_sizes
from sra_desktop.models.one_step import Findings, OneStepSettings, new_result
from sra_desktop.plots.figure import floats
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import listed
from sra_desktop.util.steps import waiting

REPORTS_CATCHABILITY = 1.58e-6  # for each pot-lift

_LABELS = {
    "total_mortality": "Total mortality Z",
    "natural_mortality": "Natural mortality M",
    "fishing_mortality": "Fishing mortality F",
    "mean_fishing_mortality": "Recent F",
    "catchability": "Catchability q",
    "growth_linf_cm": "L∞ (cm)",
    "predicted_width_cm": "Width from the regression (cm)",
    "stepped_mortality": "Z between change points",
    "stepped_width_cm": "Width from change points (cm)",
    **{f"period_{i}_mortality": f"Z in period {i}" for i in range(1, 5)},
    **{f"change_{i}_year": f"Year of change {i}" for i in range(1, 4)},
}
LABELS = {f"{name}_{sex}": f"{text}, {sex}s" for name, text in _LABELS.items() for sex in SEXES}
LABELS["best_growth_linf_cm"] = "L∞ from the widths, at the assumed M (cm)"
HIGHEST_RATE = 50.0  # F at the largest effort
LINF_DOUBT = 0.05  # a share of L∞, by which it may easily be wrong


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
        "Catchability q", "F for each unit of effort, assumed in views c and d. The report's is "
        "1.58 for a million pot-lifts.", None, above=0, most=1e9, empty="the report's")
    knife_edge_legal_cm: tuple[Number, ...] = setting(
        "Correction at legal sizes", "The legal sizes at which the correction below is given.",
        (13.0, 14.0, 15.0), unit="cm", least=0, more=True)
    knife_edge_correction_cm: tuple[Number, ...] = setting(
        "Knife-edge correction", "Added to the legal size, since small crabs enter the pots "
        "less. It is linear between those sizes, and constant outside.", (0.7, 0.4, 0.1),
        unit="cm", least=-10, most=10, more=True)


class Changes(Section):
    most: Whole = setting(
        "Most changes in Z", "The change-point estimator tries up to this many, and keeps the "
        "number with the lowest AIC.", 2, least=0, most=3)


class EquilibriumSettings(OneStepSettings):
    biology: Biology = setting("Growth and mortality")
    fishery: Fishery = setting("Fishery")
    legal_size: LegalSizes = setting("Legal sizes")
    change_points: Changes = setting("Change points")
    compare: Compare = advice_section("compare")
    report: Report = advice_section("report")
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
    effort_unit: str


EquilibriumInputs = Inputs[EquilibriumSettings, EquilibriumData]


def _by_year(records: Records, notices: list[str]) -> tuple[Integers, Floats, Floats, Floats]:
    """Years, effort, and by sex the mean width and the crabs measured. Months add up to years."""
    table = records.table
    counts = np.array([table.amounts(f"measured_{sex}", optional=True) for sex in SEXES])
    for sex, count, width in zip(SEXES, counts, records.width_cm, strict=True):
        uncounted = table.has(f"measured_{sex}") & np.isfinite(width) & ~(count > 0)
        cure = "Give the number of crabs measured."
        table.refuse(uncounted, f"a width has no measured_{sex}", cure)
    counts = np.where(np.isfinite(records.width_cm), np.nan_to_num(counts, nan=1.0), 0)
    if not table.monthly:
        return table.step // 12, records.effort, records.width_cm, counts
    months = management.whole_years(table.step)
    year = table.step[months[:, 0]] // 12
    if partial := sorted(set(table.step // 12) - set(year)):
        notices.append(f"Left out for lacking some months: {listed(partial)}.")
    for sex, harvest, width in zip(SEXES, records.harvest, records.width_cm, strict=True):
        cure = "A year's mean width is weighted by harvest, so enter it."
        table.refuse(np.isfinite(width) & np.isnan(harvest), f"harvest_{sex} is missing", cure)
    weight = np.where(np.isfinite(records.width_cm), records.harvest, 0)[:, months]
    total = weight.sum(axis=2)
    thin = (total > 0) & (2 * total < np.nansum(records.harvest[:, months], axis=2))
    if thin.any():
        notices.append(
            f"The widths of {listed(year[thin.max(axis=0)], 12)} come from months with under half "
            f"of the year's harvest. Width changes with the season, so their Z may be well out."
        )
    weighted = (weight * np.nan_to_num(records.width_cm)[:, months]).sum(axis=2)
    width = weighted / np.where(total, total, np.nan)
    return year, records.effort[months].sum(axis=1), width, counts[:, months].sum(axis=2)


def _edge_cm(settings: EquilibriumSettings, records: Records, sex: str, year: Integers) -> Floats:
    """The knife edge: legal size plus its correction, averaged over a year's sampled months."""
    at, correction = settings.fishery.knife_edge_legal_cm, settings.fishery.knife_edge_correction_cm
    if not at or len(at) != len(correction) or (np.diff(at) <= 0).any():
        cure = "Give one for each of knife_edge_legal_cm, which must rise."
        key = ("fishery", "knife_edge_correction_cm")
        raise InputError("the two lists do not match", cure, key=key)
    table, months = records.table, 12 * year[:, None] + np.arange(12)
    measured = table.step[np.isfinite(records.width_cm[SEXES.index(sex)])]
    counted = np.isin(months, measured) | (not table.monthly)
    legal = legal_sizes(settings.legal_size, sex, months)
    return np.asarray(np.average(legal + np.interp(legal, at, correction), axis=1, weights=counted))


def _catchability(fishery: Fishery, records: Records) -> tuple[float, str]:
    """The assumed q, and the unit of effort that it is for."""
    unit = crab_records.effort_unit(records, fishery.effort_unit, fishery.catchability)
    lifts = crab_records.pot_lifts_in(unit)
    if not (q := fishery.catchability or round(REPORTS_CATCHABILITY * (lifts or 0), 12)):
        problem = f"it is missing, and the report's is for pot-lifts, not {unit}"
        cure = "Give your own; or if the effort is in pot-lifts, say so in fishery.effort_unit."
        raise InputError(problem, cure, key=crab_records.Q_KEY)
    return q, crab_records.effort_unit(records, unit, q)


def prepare(
    settings: EquilibriumSettings, tables: Mapping[Key, Sheet]
) -> tuple[EquilibriumData, list[str]]:
    table = crab_records.dated_table(tables[DATAFILE], settings.reading)
    records = crab_records.read_records(table, MEASURED)
    records = replace(records, harvest=records.harvest[:2], width_cm=records.width_cm[:2])
    linf, k = settings.biology.growth_linf_cm, settings.biology.growth_k
    crab_records.check_widths(records, settings.legal_size, linf)
    notices, sexes = list[str](), []
    year, effort, widths, counts = _by_year(records, notices)
    for name, width, count in zip(SEXES, widths, counts, strict=True):
        measured = np.flatnonzero(np.isfinite(width))
        if not len(measured):
            continue
        edge = _edge_cm(settings, records, name, year[measured])
        usable = (width[measured] > edge) & (width[measured] < linf)
        if not usable.all():
            notices.append(
                f"The {name}s' mean width is not between the knife edge and L∞ in "
                f"{listed(year[measured][~usable], 12)}, which gives no Z and is left out."
            )
        if len(kept := measured[usable]):
            sizes = MeanSizes(floats(year[kept]), width[kept], count[kept], edge[usable], linf, k)
            sexes.append(Sex(name, effort[kept], sizes))
    if not sexes:
        problem = "no whole year has a mean width between the knife edge and growth_linf_cm"
        cure = "Check width_female_cm and width_male_cm against those."
        raise records.table.sheet.error(problem, cure)
    data = EquilibriumData(tuple(sexes), *_catchability(settings.fishery, records))
    return data, records.table.notices() + notices


def _with_ones(effort: Floats) -> Floats:
    return np.column_stack([np.ones_like(effort), effort])


def _four_views(inputs: EquilibriumInputs, sex: Sex, findings: Findings) -> Floats | None:
    """Solve each year for Z, q, M and L∞, and return any regression of Z on effort, by year."""
    sizes, effort, fished = sex.sizes, sex.effort, sex.effort > 0
    m, q = inputs.settings.biology.natural_mortality, inputs.data.catchability
    z = mean_size.total_mortality(sizes.mean, sizes.knife_edge, sizes.linf, sizes.k)
    linf = (m + q * effort) * (sizes.mean - sizes.knife_edge) / sizes.k + sizes.mean
    yearly_q = (z - m)[fished] / effort[fished]
    findings.series |= {
        f"total_mortality_{sex.name}": exact_series(sex.year, z),
        f"catchability_{sex.name}": exact_series(sex.year[fished], yearly_q),
        f"natural_mortality_{sex.name}": exact_series(sex.year, z - q * effort),
        f"growth_linf_cm_{sex.name}": exact_series(sex.year, linf),
    }
    if len(z) < 3 or np.ptp(effort) == 0:
        findings.warn(f"Regressing the {sex.name}s' Z needs three years, with unequal effort.")
        return None
    line, efforts = Regression.of(_with_ones(effort), z), np.linspace(0, effort.max(), 30)
    predicted = line.predict(_with_ones(efforts))
    findings.arrays[f"regression_{sex.name}"] = np.array([efforts, *predicted])
    intercept, slope = np.transpose(line.predict(np.eye(2)))
    for name, what, values in ("natural_mortality", "M", intercept), ("catchability", "q", slope):
        findings.quantities[f"{name}_{sex.name}"] = quantity_of(values)
        if values[1] <= 0:
            findings.warn(
                f"The regression cannot show that the {sex.name}s' {what} is above zero: effort "
                f"varies too little, or something else is changing Z."
            )
    return line.predict(_with_ones(effort))[0]


def _fishing(inputs: EquilibriumInputs, sex: Sex, findings: Findings) -> None:
    """F = Z - the assumed M, and its recent mean, whose interval is from the years' scatter."""
    z = findings.series[f"total_mortality_{sex.name}"].estimate
    rate = z - inputs.settings.biology.natural_mortality
    findings.series[f"fishing_mortality_{sex.name}"] = exact_series(sex.year, rate)
    if len(recent := rate[sex.year > sex.year[-1] - RECENT_YEARS]) > 1:
        mean = Regression.of(np.ones((len(recent), 1)), recent).predict(np.eye(1))
        findings.quantities[f"mean_fishing_mortality_{sex.name}"] = quantity_of(mean)


def _best_growth(inputs: EquilibriumInputs, sexes: list[Sex], findings: Findings) -> None:
    """Estimate one L∞, and each sex's q, from the widths, with Z = the assumed M + q effort.

    The assumed L∞ plays no part. M must be held, since the widths cannot tell it from L∞.
    """
    m, widest = inputs.settings.biology.natural_mortality, max(s.sizes.mean.max() for s in sexes)

    def residuals(points: Floats) -> Floats:
        rows = []
        for sex, peak_rate in zip(sexes, points[1:], strict=True):
            z, edge = m + np.outer(sex.effort / sex.effort.max(), peak_rate), sex.sizes.knife_edge
            width = equilibrium_size(z, edge[:, None], points[0], sex.sizes.k)
            rows.append(width - sex.sizes.mean[:, None])
        return np.vstack(rows)

    ends = [(0.8 * widest, 3 * widest), *[(0.0, HIGHEST_RATE)] * len(sexes)]
    problem = Problem.least_squares(residuals, Bounds(*np.transpose(ends)))
    fit = small_fit(problem, np.r_[1.2 * widest, np.ones(len(sexes))][:, None])
    df = sum(len(sex.year) for sex in sexes) - len(fit.point)
    margin = t_95(df) * Laplace.at(fit, 2 * fit.nll / df).sd[0]
    linf = quantity_of(fit.point[0] + margin * np.array([0, -1, 1]))
    findings.quantities["best_growth_linf_cm"] = linf
    assumed = inputs.settings.biology.growth_linf_cm
    if abs(linf.estimate - assumed) > max(margin, LINF_DOUBT * assumed):
        findings.warn(
            f"With M at {m:g} and F in proportion to effort, the widths give an L∞ of "
            f"{linf.estimate:.1f} cm, not the {assumed:g} assumed. One of those is wrong, and F "
            "hangs on which."
        )


def verdicts(inputs: EquilibriumInputs, quantities: Mapping[str, Quantity]) -> dict[str, str]:
    """Each sex's recent F against the assumed M, where it has two recent years.

    Z is linear in L∞, and a verdict must hold with that LINF_DOUBT higher or lower.
    """
    mortality, found = quantity_of([inputs.settings.biology.natural_mortality] * 3), {}
    for sex in inputs.data.sexes:
        if rate := quantities.get(f"mean_fishing_mortality_{sex.name}"):
            sizes, recent = sex.sizes, sex.year > sex.year[-1] - RECENT_YEARS
            per_cm = np.mean(sizes.k / (sizes.mean - sizes.knife_edge)[recent])
            shift = float(LINF_DOUBT * sizes.linf * per_cm)
            widened = replace(rate, low=rate.low - shift, high=rate.high + shift)
            found[sex.name] = f_against_m(widened, mortality)
    return found


def _change_points(inputs: EquilibriumInputs, sex: Sex, findings: Findings) -> None:
    """Fit Z in steps, with the number of changes that has the lowest AIC."""
    if len(sex.year) < 2:
        return
    # Each change needs four years of data, since AIC overfits small samples.
    max_changes = min(inputs.settings.change_points.most, max(len(sex.year) - 3, 0) // 4)
    fits = [mean_size.change_points(sex.sizes, changes) for changes in range(max_changes + 1)]
    usable = (fit for fit in fits if fit.fit.converged or fit is fits[0])
    best = min(usable, key=lambda fit: fit.aic)
    findings.diagnostics |= {f"aic_{i}_changes_{sex.name}": fit.aic for i, fit in enumerate(fits)}
    for i, values in enumerate(best.mortality.T, 1):
        findings.quantities[f"period_{i}_mortality_{sex.name}"] = quantity_of(values)
    for i, values in enumerate(best.years.T, 1):
        findings.quantities[f"change_{i}_year_{sex.name}"] = quantity_of(values)
    period = np.searchsorted(best.years[0].round(1), sex.year)  # as the years are reported
    stepped = best.mortality[:, period]
    findings.series[f"stepped_mortality_{sex.name}"] = series_of(sex.year, stepped)
    findings.series[f"stepped_width_cm_{sex.name}"] = exact_series(sex.year, best.predicted)
    if best.fit.at_bound.any():
        findings.warn(f"The {sex.name}s' change-point fit ends on a bound, so do not rely on it.")


def _sentences(inputs: EquilibriumInputs, findings: Findings) -> list[str]:
    sentences, biology = [], inputs.settings.biology
    for sex in inputs.data.sexes:
        z = findings.series[f"total_mortality_{sex.name}"]
        text = f"For {sex.name}s, Z was {z.estimate[-1]:.2f} a year in {z.year[-1]}"
        if mortality := findings.quantities.get(f"natural_mortality_{sex.name}"):
            slope = findings.quantities[f"catchability_{sex.name}"]
            m, q = with_interval(mortality, "{:.2f}".format), with_interval(slope)
            text += f"; its regression on effort gives M = {m} and q = {q}"
        sentences.append(f"{text}.")
    if found := verdicts(inputs, findings.quantities):
        sentences.append(verdict_sentence(found, biology.natural_mortality))
    assumed = f"K = {biology.growth_k:g} and L∞ = {biology.growth_linf_cm:g} cm"
    caution = f"All of this assumes equilibrium, {assumed}, and is very sensitive to L∞."
    allowance = f"The verdict allows for that to be {LINF_DOUBT:.0%} out."
    return [f"{inputs.name}.", *sentences, f"{caution} {allowance}"]


def solve(inputs: EquilibriumInputs, with_change_points: bool = True) -> Result:
    with waiting():
        t_95(1)  # imports scipy
    findings = Findings(warnings=inputs.notices)
    regressed = []
    for sex in inputs.data.sexes:
        z = _four_views(inputs, sex, findings)
        sizes = sex.sizes
        _fishing(inputs, sex, findings)
        if z is not None:
            width = equilibrium_size(np.maximum(z, 0), sizes.knife_edge, sizes.linf, sizes.k)
            findings.series[f"predicted_width_cm_{sex.name}"] = exact_series(sex.year, width)
            regressed.append(sex)
    if with_change_points:
        if regressed:
            _best_growth(inputs, regressed, findings)
        for sex in inputs.data.sexes:
            _change_points(inputs, sex, findings)
    result = new_result(inputs, "equilibrium", **vars(findings))
    return summarised(result, _sentences(inputs, findings))
