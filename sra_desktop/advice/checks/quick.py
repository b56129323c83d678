"""The checks that need no new fit: convergence, what the data added, and the fit to the indices."""

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.checks.verdict import Check, judged, overlap, runs_test, too_few
from sra_desktop.assessment.estimates import median_and_95
from sra_desktop.assessment.pages import posterior_figure
from sra_desktop.core.result import FitDiagnostics, IndexFit, Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.sample import MAX_PARETO_K, MAX_RHAT, MIN_ESS, is_constant
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import Axis, Band, Bars, Figure, Line, Points, floats
from sra_desktop.plots.layout import Table
from sra_desktop.util.formatting import chance, counted, listed, rounded

NOTHING_TO_CONVERGE = "nothing is fitted"
CHAINS = 32  # of a saved run that does not say
TRACED_CHAINS, STRETCHES = 4, 60
OPEN_QUESTION = (0.2, 0.8)  # chances between these settle nothing

# Two normals overlap by about this much when the data give half of the posterior's precision.
MOSTLY_PRIOR = 0.8
MIN_SURVIVORS = 100
STAGES = ("Prior", "Prior, less crashes", "Result")

RUNS_ALPHA = 0.05
SCATTER_ALPHA = 0.01
MIN_TO_FIT = 3
MIN_FOR_RUNS = 8  # no order of fewer is as unlikely as 1 in 20
REPLICATES = 2000


def _trace(result: Result, name: str, label: str) -> Figure:
    """The traces of some chains; or, for independent trials, the estimate as draws are added."""
    draws, count = result.draws[name], int(FitDiagnostics.of(result.diagnostics).chains or CHAINS)
    if result.method == "mcmc" and len(draws) % count == 0:
        chains = draws.reshape(count, -1)[:TRACED_CHAINS]
        step = floats(np.arange(chains.shape[1]))
        lines = [
            Line(step, chain, plot.series_colour(i), f"Chain {i + 1}", 0.8, 1)
            for i, chain in enumerate(chains)
        ]
        x, title = Axis("Kept step", 0, max(step[-1], 1)), f"Traces of {len(lines)} chains"
    else:
        counts = np.unique(np.linspace(0, len(draws), STRETCHES + 1).astype(int).clip(1))
        shares = {"Median": 0.5, "2.5%": 0.025, "97.5%": 0.975}
        running = np.array([np.quantile(draws[:n], list(shares.values())) for n in counts])
        lines = [
            Line(floats(counts), running[:, i], "living" if i else "estimate", text, dashed=i > 0)
            for i, text in enumerate(shares)
        ]
        x, title = Axis("Draws", 0, len(draws)), "Median and 95% interval as draws are added"
    return Figure(title, x, plot.axis_around(label, [line.y for line in lines]), tuple(lines))


def _diagnostics(result: Result) -> list[str]:
    forms = {
        "ess": f"{{:,.0f}} effective draws ({MIN_ESS} needed)",
        "rhat": f"R-hat {{:.3f}} (under {MAX_RHAT} needed)",
        "pareto_k": f"Pareto k {{:.2f}} (under {MAX_PARETO_K} needed)",
        "starts_agreeing": "{:.0f} starts agreeing",
    }
    diagnostics = FitDiagnostics.of(result.diagnostics).to_dict()
    return [form.format(diagnostics[name]) for name, form in forms.items() if name in diagnostics]


def _remedy(result: Result) -> str:
    if not result.converged:
        if result.draws:
            return (
                "Run longer, or by the automatic method: this is a fault of the sampling, not of "
                "the data. The result's notes say more. Do not use its numbers meanwhile."
            )
        return "The search did not settle. See the result's notes, and do not use its numbers."
    p = result.p_overfished
    if p is not None and OPEN_QUESTION[0] < p < OPEN_QUESTION[1]:
        return (
            f"The stock's status is open, at a chance of {chance(p)}, because the data cannot say "
            "which side it is on. Running longer will not change that; only more data will."
        )
    return "Nothing to do: running longer would not change the answer."


def run_warnings(result: Result) -> Check:
    cautions = result.cautions
    remedy = "Deal with each, or hand it on with the result." if cautions else "Nothing to do."
    finding = " ".join(cautions) or "The run found nothing to warn of."
    if notices := result.notes:
        notes = f"Read the {counted(len(notices), 'note')} on the inputs too."
        remedy = f"{remedy} {notes}" if cautions else notes
    brief = counted(len(cautions), "warning")
    return Check("warnings", judged(not cautions), len(cautions), brief, finding, remedy)


def convergence(result: Result, assessor: Assessor) -> Check:
    is_equilibrium = result.method == "equilibrium" and not result.series
    if assessor.spec.only_sums or (result.converged and is_equilibrium):
        finding = "Nothing is fitted here, so there is nothing to converge."
        return Check("convergence", "pass", None, NOTHING_TO_CONVERGE, finding, "Nothing to do.")
    figures = _diagnostics(result)
    state = "converged" if result.converged else "not converged"
    finding = f"The run has {state}: {listed(figures)}." if figures else f"The run has {state}."
    names = [n for n in assessor.key_quantities(result) if n in result.draws]
    varied = [name for name in names if not is_constant(result.draws[name])]
    traces = tuple(_trace(result, name, assessor.label(name)) for name in varied[:3:2])
    verdict, ess = judged(result.converged), result.diagnostics.get("ess")
    brief = figures[0].split(" (")[0] if figures else state
    return Check("convergence", verdict, ess, brief, finding, _remedy(result), traces)


def _interval(draws: Floats) -> str:
    middle, low, high = (rounded(round(float(value), 4)) for value in median_and_95(draws))
    return f"{middle} ({low} to {high})"


def _figure(label: str, prior: Floats, surviving: Floats, posterior: Floats) -> Figure:
    x = plot.axis_from_zero(label, [np.quantile(posterior, 0.995), np.quantile(surviving, 0.95)])
    return posterior_figure(posterior, x, prior, surviving)


def data_added(result: Result, assessor: Assessor) -> Check | None:
    prior_of, reference = assessor.spec.advice.prior, assessor.reference_points(result)
    if not (prior_of and reference and result.draws) or is_constant(result.draws[reference.basis]):
        return None
    prior, surviving = prior_of(result)
    if len(surviving.get(reference.basis, ())) < MIN_SURVIVORS:
        return too_few("data_added", "Too few trials from the prior survive to compare with.")
    stages = {
        name: (prior[name], surviving[name], result.draws[name])
        for name in assessor.key_quantities(result)
        if name in surviving and not is_constant(result.draws[name])
    }
    rows = [
        (assessor.label(name), *map(_interval, draws), f"{overlap(*draws[1:]):.0%}")
        for name, draws in stages.items()
    ]
    chances = [chance(float(reference.rule.overfished(d).mean())) for d in stages[reference.basis]]
    table = Table(
        "Before and after the data",
        ("Median (95% interval)", *STAGES, "Overlap"),
        (*rows, (reference.say("Chance overfished"), *chances, "")),
        note="The overlap is of the last two. At 100% the data added nothing.",
    )
    shared = overlap(*stages[reference.basis][1:])
    ends = (median_and_95(draws)[1:] for draws in stages[reference.basis][1:])
    spans = [f"{low:.0%}–{high:.0%}" for low, high in ends]
    before, after = chances[1:]
    moved = f"stays {after}" if before == after else f"from {before} to {after}"
    finding = (
        f"The result for {reference.measure} overlaps the prior, less its crashes, by "
        f"{shared:.0%}. The data move its 95% interval from {spans[0]} of unfished to {spans[1]}, "
        f"and the chance of being {reference.say('overfished')} {moved}."
    )
    remedy = "The data, more than the priors, decide the status."
    if shared > MOSTLY_PRIOR:
        remedy = "The status is mostly the prior's. Defend the priors, and try others as scenarios."
    drawn = [name for name in (reference.basis, "msy_t") if name in stages]
    figures = (_figure(assessor.label(name), *stages[name]) for name in drawn)
    verdict, brief = judged(shared <= MOSTLY_PRIOR), f"overlap {shared:.0%}"
    return Check("data_added", verdict, shared, brief, finding, remedy, (*figures, table))


def _residuals(index: IndexFit) -> Floats:
    return np.asarray(np.log(index.observed / index.fitted))


def _band_figure(index: IndexFit) -> Figure:
    """An index against its 95% predictive interval: the model's uncertainty and its own noise."""
    shape, time = (len(index.time), REPLICATES), floats(index.time)
    noise = np.exp(index.log_sd[:, None] * np.random.default_rng(0).standard_normal(shape))
    expected = index.predicted[:, np.arange(REPLICATES) % index.predicted.shape[1]]
    _, low, high = median_and_95(expected * noise)
    inside = (low <= index.observed) & (index.observed <= high)
    layers = (
        Band(time, low, "living", "95% predictive", 0.25, high=high),
        Line(time, index.fitted, name="Model"),
        Points(time[inside], index.observed[inside], "data", "Observed", size=5),
        Points(time[~inside], index.observed[~inside], "rule", "Outside", size=7),
    )
    y = plot.axis_from_zero("Index units", [high, index.observed])
    return Figure(index.name, plot.year_axis(time), y, layers, legend=("95% predictive", "Outside"))


def index_fit(indices: list[IndexFit]) -> Check:
    from scipy.special import chdtrc

    judgeable = [index for index in indices if len(index.time) >= MIN_TO_FIT]
    if not judgeable:
        return too_few("index_fit", f"No index has {MIN_TO_FIT} fitted points.")
    residuals = [_residuals(index) for index in judgeable]
    wide = [
        index.name
        for index, residual in zip(judgeable, residuals, strict=True)
        if chdtrc(len(residual) - 1, np.sum((residual / index.log_sd) ** 2)) < SCATTER_ALPHA
    ]
    rmse = float(np.sqrt(np.mean(np.concatenate(residuals) ** 2)))
    stated = np.sqrt(np.mean(np.concatenate([index.log_sd for index in judgeable]) ** 2))
    finding = f"The RMSE is {rmse:.2f} on the log scale, against stated errors of {stated:.2f}."
    remedy = "The points scatter no more widely than their stated errors allow."
    if wide:
        finding += f" The points of {listed(wide)} scatter more widely than those errors allow."
        remedy = (
            "The result is less sure than it looks. Look for data that disagree, or raise the "
            "index's variance."
        )
    figures = tuple(map(_band_figure, judgeable))
    return Check("index_fit", judged(not wide), rmse, f"RMSE {rmse:.2f}", finding, remedy, figures)


def _residual_figure(index: IndexFit, p: float) -> Figure:
    residual, time = _residuals(index), floats(index.time)
    limit, width = plot.round_up(float(np.abs(residual).max())), 0.8 * float(np.diff(time).min())
    bars = Bars(time, residual, "crashed" if p < RUNS_ALPHA else "living", "Residual", width=width)
    y = Axis("Log residual", -limit, limit)
    return Figure(f"{index.name}: {_p_text(p)}", plot.year_axis(time), y, (bars,))


def _p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def runs(indices: list[IndexFit]) -> Check:
    p_values = {i: runs_test(_residuals(i)) for i in indices if len(i.time) >= MIN_FOR_RUNS}
    if not p_values:
        return too_few("runs_test", f"No index has {MIN_FOR_RUNS} fitted points.")
    lowest_p = min(p_values.values())
    finding = "The residuals change sign as often as chance would have them."
    remedy = "Nothing to do: the model follows the index's ups and downs."
    if patterned := [index.name for index, p in p_values.items() if p < RUNS_ALPHA]:
        finding = f"The residuals of {listed(patterned)} keep one sign for longer than by chance."
        remedy = (
            "The model misses a trend in the data. Ask whether catchability, the gear or the "
            "reporting of catches changed where the sign does, and try that as a scenario."
        )
    figures = tuple(_residual_figure(*pair) for pair in p_values.items())
    verdict, brief = judged(not patterned), _p_text(lowest_p)
    return Check("runs_test", verdict, lowest_p, brief, finding, remedy, figures)
