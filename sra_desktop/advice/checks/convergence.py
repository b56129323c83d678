"""Has the run converged? And if the answer is still wide, would running longer help?"""

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.checks.verdict import Check, judged
from sra_desktop.core.fits import FitDiagnostics
from sra_desktop.core.result import Result
from sra_desktop.engine.inference.sample import MAX_PARETO_K, MAX_RHAT, MIN_ESS, is_constant
from sra_desktop.plots.figure import Axis, Figure, Line, axis_around, floats, series_colour
from sra_desktop.util.formatting import chance, counted, listed

NOTHING_TO_CONVERGE = "nothing is fitted"
CHAINS = 32  # of a saved run that does not say
TRACED_CHAINS, STRETCHES = 4, 60
OPEN_QUESTION = (0.2, 0.8)  # chances between these settle nothing


def _trace(result: Result, name: str, label: str) -> Figure:
    """The traces of some chains; or, for independent trials, the estimate as draws are added."""
    draws, count = result.draws[name], int(FitDiagnostics.of(result.diagnostics).chains or CHAINS)
    if result.method == "mcmc" and len(draws) % count == 0:
        chains = draws.reshape(count, -1)[:TRACED_CHAINS]
        step = floats(np.arange(chains.shape[1]))
        lines = [
            Line(step, chain, series_colour(i), f"Chain {i + 1}", 0.8, 1)
            for i, chain in enumerate(chains)
        ]
        x, title = Axis("Kept step", 0, max(step[-1], 1)), f"Traces of {len(lines)} chains"
    else:
        counts = np.unique(np.linspace(0, len(draws), STRETCHES + 1).astype(int).clip(1))
        running_quantiles = np.array(
            [np.quantile(draws[:count], [0.5, 0.025, 0.975]) for count in counts]
        ).T
        lines = [
            Line(floats(counts), values, "living" if i else "estimate", text, dashed=bool(i))
            for i, (values, text) in enumerate(
                zip(running_quantiles, ("Median", "2.5%", "97.5%"), strict=True)
            )
        ]
        x, title = Axis("Draws", 0, len(draws)), "Median and 95% interval as draws are added"
    return Figure(title, x, axis_around(label, [line.y for line in lines]), tuple(lines))


def _diagnostics(result: Result) -> list[str]:
    forms = {
        "ess": f"ESS {{:,.0f}} ({MIN_ESS} needed)",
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
    return Check(
        "warnings",
        judged(not cautions),
        len(cautions),
        counted(len(cautions), "warning"),
        finding,
        remedy,
    )


def convergence(result: Result, assessor: Assessor) -> Check:
    if assessor.spec.only_sums or (
        result.converged and result.method == "equilibrium" and not result.series
    ):
        finding = "Nothing is fitted here, so there is nothing to converge."
        return Check("convergence", "pass", None, NOTHING_TO_CONVERGE, finding, "Nothing to do.")
    figures = _diagnostics(result)
    state = "converged" if result.converged else "not converged"
    finding = f"The run has {state}: {listed(figures)}." if figures else f"The run has {state}."
    names = [n for n in assessor.key_quantities(result) if n in result.draws]
    varied = [name for name in names if not is_constant(result.draws[name])]
    return Check(
        "convergence",
        judged(result.converged),
        result.diagnostics.get("ess"),
        figures[0].split(" (")[0] if figures else state,
        finding,
        _remedy(result),
        tuple(_trace(result, name, assessor.label(name)) for name in varied[:3:2]),
    )
