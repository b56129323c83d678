"""The length-only model: SPR and F / M from a sample of lengths, with no catch history."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from sra_desktop.assessment import builder, estimates, pages
from sra_desktop.assessment.estimates import Output, with_interval
from sra_desktop.core import settings as core_settings
from sra_desktop.core.inputs import DATAFILE, Draft, Inputs, Sheet, Used
from sra_desktop.core.result import Result, unreliable
from sra_desktop.core.settings import PlainRun, Section, Settings, Whole, revised, setting
from sra_desktop.core.spec import Drawing, Method, ModelSpec, TableSpec
from sra_desktop.core.uncertain import Uncertain
from sra_desktop.datafile.sample_columns import NO_YEAR, SampleTable
from sra_desktop.datafile.samples import read_counts
from sra_desktop.engine.biology import logistic
from sra_desktop.engine.inference.sample import MIN_ESS, Convergence
from sra_desktop.engine.length_spr import Stock
from sra_desktop.models import one_step
from sra_desktop.models.life_history import LifeHistory
from sra_desktop.models.tables import reading_of
from sra_desktop.models.yearly import settings as shared
from sra_desktop.models.yearly.lengths import FEW_FISH, LengthFit, Lengths, lengths_of
from sra_desktop.models.yearly.priors import mortality_values
from sra_desktop.plots.figure import Axis, Band, Bars, Layer, Line, axis_around, guide
from sra_desktop.plots.layout import Headline, Reading, column, row
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import chance, percent, rounded, spans

TABLE = SampleTable("datafile", ("length_cm",), needs_year=False)
MATURITY_ROW = f"{shared.MATURITY_ROW} | biology.maturity_length_cm"
LIMIT, TARGET = 0.2, 0.4  # of SPR
SIZE_LIMITS, CURVE_DRAWS = 12, 400
LABELS = {
    "spr": "Spawning potential ratio, SPR",
    "f_over_m": "F / M",
    "length50_cm": "Length 50% caught (cm)",
    "length95_cm": "Length 95% caught (cm)",
    "selectivity_at_linf": "Selectivity at L∞",
    "growth_linf_cm": "L∞ (cm)",
    "m_over_k": "M / K",
}


class Biology(shared.SimpleBiology):
    """The SRA's biology, of which the ages and the scale of weight do not matter here."""

    max_age: Whole | None = revised(shared.SimpleBiology, "max_age", hidden=True)
    spawning_age: Whole | None = revised(shared.SimpleBiology, "spawning_age", hidden=True)
    needs_weight = False


class Survival(Section):
    survival: Uncertain | None = shared.survival_setting()


class Run(core_settings.RunSettings):
    method: Literal["auto"] = revised(PlainRun, "method")


class LengthSettings(Settings):
    first_form = (*shared.FIRST_ROWS[:5], MATURITY_ROW, "fit.dome")

    biology: Biology = setting("Growth, maturity and M")
    fit: LengthFit = setting("Fit")
    priors: Survival = setting("Survival", more=True)
    run: Run = setting("Run", more=True)


def prepare(settings: LengthSettings, tables: Mapping[Key, Sheet]) -> tuple[Lengths, list[str]]:
    biology, linf = settings.biology, settings.biology.growth_linf_cm
    mortality = mortality_values(biology, settings.priors.survival)
    if biology.maturity_length_cm >= linf:
        problem = f"fish mature at {biology.maturity_length_cm:g} cm, which is not below it"
        raise InputError(problem, "Correct one of them.", key=("biology", "growth_linf_cm"))
    ranges = (linf, linf), (biology.growth_k, biology.growth_k), (mortality.min(), mortality.max())
    exponent = biology.weight_exponent
    life = LifeHistory(*ranges, 10.0, exponent, maturity_cm=biology.maturity_length_cm)
    life.refuse_swap(biology.high_mortality)
    biology.refuse_other_measure(tables[DATAFILE])
    sheet = TABLE.read(tables[DATAFILE], settings.reading)
    lengths, notices = lengths_of(sheet, biology, mortality, settings.fit)
    return lengths, [*life.doubts(), *notices]


def _by_size_limit(lengths: Lengths, stock: Stock) -> dict[str, Output]:
    """SPR and yield if the same gear caught no fish under a limit, at today's F."""
    fish, linf = lengths.fish, float(np.median(stock.linf_cm))
    stock = Stock._make(part[:CURVE_DRAWS] for part in stock)
    today, limit_cm = stock.selectivity(fish.length_cm), linf * np.linspace(0.1, 0.9, SIZE_LIMITS)
    kept = [today * logistic(fish.length_cm, cm, cm + 0.04 * linf) for cm in limit_cm]
    sprs, yields = np.stack([fish.per_recruit(stock, each) for each in (today, *kept)], axis=1)
    return {
        "size_limit_cm": Output(limit_cm[:, None]),
        "spr_by_limit": Output(lengths.with_error(stock, sprs[1:])),
        "yield_by_limit": Output(yields[1:] / yields[0]),
    }


def _under(result: Result, level: float) -> str:
    return chance(float(np.mean(result.draws["spr"] < level)))


def _summary(result: Result) -> list[str]:
    lengths: Lengths = result.inputs.data
    found = result.quantities
    years = "" if lengths.year.tolist() == [NO_YEAR] else f" of {spans(lengths.year.tolist())}"
    return [
        f"{result.name}: from {lengths.count.sum():,.0f} fish{years}, the spawning potential ratio "
        f"(SPR) is {with_interval(found['spr'], percent)}.",
        f"The chance that it is under {percent(TARGET)} is {_under(result, TARGET)}, and "
        f"under {percent(LIMIT)}, {_under(result, LIMIT)}.",
        f"F / M is {with_interval(found['f_over_m'], rounded)}, and half of the fish are "
        f"caught at {with_interval(found['length50_cm'], unit=' cm')}.",
        "Lengths alone are weak evidence. SPR is what today's fishing would leave of each "
        "recruit's eggs, if recruitment and fishing have been steady. It is not the stock's size.",
    ]


def solve(inputs: Inputs[LengthSettings, Lengths]) -> Result:
    lengths, maker = inputs.data, builder.ResultBuilder(inputs, _summary)
    stock, ess = lengths.sampled(inputs.settings.run.seed)
    some = Stock._make(part[:CURVE_DRAWS] for part in stock)
    unfished = some._replace(f_over_m=0 * some.f_over_m)
    named = {
        "spr": lengths.spr(stock),
        "f_over_m": stock.f_over_m / lengths.errors(stock),
        "length50_cm": stock.length50_cm,
        "length95_cm": stock.length50_cm * (1 + stock.spread),
        "selectivity_at_linf": np.minimum(stock.at_linf, 1),
        "growth_linf_cm": stock.linf_cm,
        "m_over_k": stock.m_over_k,
        "fitted": lengths.fish.shares(some, lengths.lower_cm[1:]).T,
        "unfished": lengths.fish.shares(unfished, lengths.lower_cm[1:]).T,
    }
    outputs = {name: Output(draws) for name, draws in named.items()}
    found = estimates.sampled_estimates(outputs | _by_size_limit(lengths, stock), None)
    cure = "Check L∞ and the lengths: they may not be of one steady fishery."
    warnings = builder.unconverged_sample(Convergence(ess, None, None), cure)
    if lengths.count.sum() < FEW_FISH:
        warnings.append(f"There are under {FEW_FISH} fish, so a few large ones move the answer.")
    if np.abs(found.arrays["fitted"][0] - lengths.count / lengths.count.sum()).sum() > 0.4:
        warnings.append(f"The model misses the shape of these lengths. {cure}")
    result = maker.numbers("sir", found, {"ess": ess}, converged=ess >= MIN_ESS, finished=True)
    return maker.worded(result, warnings)


def status_page(result: Result) -> Drawing:
    lengths: Lengths = result.inputs.data
    arrays, width = result.arrays, float(np.diff(lengths.lower_cm)[0])
    middle, limit_cm = lengths.lower_cm + width / 2, arrays["size_limit_cm"][0]

    def banded(x: np.ndarray, name: str, label: str) -> list[Layer]:
        estimate, low, high = 100 * arrays[name]
        return [Band(x, low, "living", "95%", 0.3, high=high), Line(x, estimate, name=label)]

    observed = 100 * lengths.count / lengths.count.sum()
    layers = [
        Bars(middle, observed, "catch", "Measured", 0.7, 0.85 * width),
        *banded(middle, "fitted", "Fitted"),
        guide(middle, 100 * arrays["unfished"][0], "future", "If unfished"),
    ]
    x = axis_around("Size limit (cm)", [limit_cm])
    spr = [*banded(limit_cm, "spr_by_limit", "SPR"), guide(limit_cm, 100 * TARGET, "rule", "40%")]
    yields = banded(limit_cm, "yield_by_limit", "Yield")
    readings = (
        pages.reading("SPR", result.quantities["spr"], percent),
        pages.reading("F / M", result.quantities["f_over_m"], rounded),
        Reading("Chance SPR is under 40%", _under(result, TARGET), "Lengths are weak evidence"),
    )
    headline = Headline(readings, unreliable(result))
    fit = pages.xy_figure("Lengths", axis_around(pages.LENGTH_LABEL, [middle]), "% of fish", layers)
    of_spr = pages.xy_figure("SPR against the size limit", x, Axis("SPR (%)", 0, 100), spr)
    of_yield = pages.xy_figure("Yield against the size limit", x, "% of today's", yields)
    return column(headline, fit, row(of_spr, of_yield), weights=(0, 1, 1))


def estimates_page(result: Result) -> Drawing:
    rows = pages.estimate_rows(result, LABELS, unreliable(result), dict.fromkeys(LABELS))
    return pages.stacked(rows)


def _draw(draft: Draft) -> Drawing:
    counts = read_counts(TABLE.read(draft.tables[DATAFILE], reading_of(draft)), "length_cm")
    width = float(np.diff(counts.bin).min()) if len(counts.bin) > 1 else 1.0
    bars = Bars(counts.bin + width / 2, counts.count.sum(axis=0), "catch", "Fish", width=width)
    return pages.xy_figure("Lengths, all years", pages.LENGTH_LABEL, "Fish", [bars])


def _used(draft: Draft) -> Used:
    return TABLE.used(draft.tables[DATAFILE], reading_of(draft))


PAGES = {"Status": status_page, "Estimates": estimates_page}
SPEC = ModelSpec(
    name="length-only",
    settings=LengthSettings,
    methods=(Method("auto", "Fit", "Sample the posterior of a steady fishery."),),
    tables=(TableSpec(DATAFILE, "Lengths", ("year", "length_cm", "count"), _draw, used=_used),),
    prepare=prepare,
    run=one_step.in_one_step(solve),
    labels=LABELS,
    brief=lambda result: f"SPR {with_interval(result.quantities['spr'], percent)}",
    status_line=builder.status_line,
    pages=one_step.result_pages("Press Run to fit the lengths.", PAGES),
    assumptions=(
        "The method is length-based SPR with growth-type groups (Hordyk and others 2016), in which "
        "fishing thins out the fast growers. L∞, M / K and any dome in selectivity are uncertain.",
        "The intervals include the method's own error, as measured on fully assessed stocks. On "
        "those it was no better than a guess, and usually too gloomy.",
        "Recruitment and fishing have been steady, and the fish are a fair sample of the catch.",
        "Both sexes grow alike, and under a size limit no smaller fish would be killed.",
    ),
)
