"""A fitted model's way to its Result: snapshots of its searches and chains, and its warnings."""

import functools
import math
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from sra_desktop.assessment.estimates import Estimates, Outputs, joined, sampled_estimates
from sra_desktop.core import result as core_result
from sra_desktop.core.result import FitDiagnostics, Quantity, Result, Snapshot, Task, state_of
from sra_desktop.core.settings import ChainSettings
from sra_desktop.core.spec import AnyInputs
from sra_desktop.engine.inference.chains import McmcState, Stage
from sra_desktop.engine.inference.hmc import hmc
from sra_desktop.engine.inference.optimiser import Mode, Starts
from sra_desktop.engine.inference.sample import MAX_PARETO_K, MAX_RHAT, MIN_ESS, Convergence, Goal
from sra_desktop.engine.inference.unbounded import Unbounded
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.util.formatting import counted, listed
from sra_desktop.util.steps import Stopwatch, finish, relayed

METHOD_NAMES = {
    "sir": "SIR",
    "mcmc": "MCMC",
    "priors": "Priors",
    "deterministic": "Deterministic",
    "equilibrium": "Equilibrium",
}

MAX_INTERVAL_RATIO = 5.0  # of an interval's ends
OPEN_TRIALS = "Leave the number of trials open, or fix parameters that the data cannot determine."
OUTPUT_DRAWS, STOPPED_DRAWS, CHUNK = 4000, 200, 128
Show = Callable[[Mode], Result]


@dataclass(frozen=True)
class ResultBuilder:
    """The maker of one run's results, in the words of its model."""

    inputs: AnyInputs
    summary: Callable[[Result], Iterable[str]]
    caveat: Callable[[Result], str] = core_result.unreliable
    verdict: Callable[[Result], Mapping[str, Any]] = lambda _: {}  # fields of its call and class
    clock: Stopwatch = field(default_factory=Stopwatch)

    def numbers(
        self, method: str, estimates: Estimates, diagnostics: Mapping[str, float], **fields: Any
    ) -> Result:
        """A result with no words yet. It is unfinished and unconverged unless `fields` say so."""
        settings, fields = self.inputs.settings, {"converged": False, "finished": False, **fields}
        blank = Result(settings.model, method, settings.run.seed, inputs=self.inputs, **fields)
        return extended(blank, estimates, diagnostics)

    def worded(self, result: Result, warnings: Iterable[str] = ()) -> Result:
        """The result with its warnings, the notes on its inputs, its summary and its time."""
        first = () if result.finished else (core_result.UNFINISHED,)
        warnings = (*first, *warnings, *self.inputs.notices)
        converged = bool(result.converged and result.finished)
        result = replace(result, converged=converged, warnings=warnings)
        result = replace(result, **self.verdict(result), seconds=self.clock.seconds)
        return core_result.summarised(result, self.summary(result), self.caveat(result))


def extended(
    result: Result, estimates: Estimates, diagnostics: Mapping[str, float], **fields: Any
) -> Result:
    """The result with more estimates and diagnostics, which replace any of the same names."""
    joined = Estimates(result.quantities, result.series, result.arrays, result.draws) | estimates
    diagnostics = {**result.diagnostics, **diagnostics}
    return replace(result, **vars(joined), diagnostics=diagnostics, **fields)


def search_diagnostics(
    mode: Mode, starts: Starts | None = None, log_likelihood: float | None = None
) -> dict[str, float]:
    """The diagnostics of a best fit. Its log-likelihood includes the priors, unless given."""
    return FitDiagnostics(
        log_likelihood=-mode.nll if log_likelihood is None else log_likelihood,
        largest_gradient=mode.largest_gradient,
        starts=len(starts.modes) if starts else None,
        starts_agreeing=starts.agreeing if starts else None,
    ).to_dict()


def sample_diagnostics(convergence: Convergence, state: McmcState | None) -> dict[str, float]:
    """The diagnostics of a sample, with those of any chains that drew it."""
    return FitDiagnostics(
        **vars(convergence),
        chains=state.kept[0].shape[1] if state and state.kept else None,
        warm_up_trials=state.warm_up_trials if state else None,
    ).to_dict()


def status_line(result: Result, *details: str) -> str:
    """The run in a few figures, with any of the model's own."""
    fit = FitDiagnostics.of(result.diagnostics)
    parts = [METHOD_NAMES.get(result.method, "Best fit")]
    if fit.starts and fit.ess is None:
        parts.append(f"{fit.starts_agreeing:.0f} of {fit.starts:.0f} starts agree")
        if fit.largest_gradient is not None:
            parts.append(f"gradient {fit.largest_gradient:.1g}")
    if result.trials:
        parts.append(counted(result.trials, "trial"))
    parts += details
    if fit.ess:
        parts.append(f"{fit.ess:,.0f} effective draws")
    return "  |  ".join([*parts, state_of(result), f"{result.seconds:.2f} s"])


def unconverged_sample(convergence: Convergence, cure: str = OPEN_TRIALS) -> list[str]:
    """The warning that a sample has not converged, with each reason; none if it has."""
    reasons = []
    if convergence.ess < MIN_ESS:
        reasons.append(f"the effective draws number {convergence.ess:,.0f}, of {MIN_ESS} needed")
    if not convergence.mixed:
        rhat = convergence.rhat or math.inf
        shown = f" (R-hat {rhat:.3f}, which must be under {MAX_RHAT})" if rhat < math.inf else ""
        reasons.append(f"the chains disagree{shown}")
    if not convergence.tail_is_safe:
        k = convergence.pareto_k or math.inf
        shown = f" (Pareto k {k:.2f}, which must be under {MAX_PARETO_K})" if k < math.inf else ""
        reasons.append(f"a few trials carry too much of the weight{shown}")
    if not convergence.paths_held:
        reasons.append(f"{convergence.diverged:.0%} of the chains' paths diverged")
    warning = f"The run has not converged, so do not use its numbers: {listed(reasons)}. {cure}"
    return [warning] if reasons else []


def unconverged_search(
    reason: str = "the search did not settle, or no second start confirms it",
    cure: str = "Use more starts, or fix a parameter.",
) -> str:
    return f"The fit has not converged, so do not use its numbers: {reason}. {cure}"


def of_starts(starts: Starts | None) -> list[str]:
    """The warning that the starts leave the best fit in doubt; none if they do not."""
    if starts and starts.has_rival:
        return ["Another start ended at a different fit that is nearly as good. Compare seeds."]
    if starts and len(starts.modes) > 2 and starts.agreeing == 1:
        count = len(starts.modes)
        return [f"Only one of {count} starts reached the best fit. Raise run.starts to check it."]
    return []


def search_warnings(result: Result, starts: Starts) -> list[str]:
    """The warning that the search has not converged, or else any about its starts."""
    return of_starts(starts) if result.converged else [unconverged_search()]


def of_missing_chains(result: Result) -> list[str]:
    """The warning that MCMC, or a number of its trials, was asked for and not run."""
    options: ChainSettings = result.inputs.settings.run
    if result.method == "mcmc":
        return []
    if options.method == "mcmc":
        why = "every parameter is fixed" if result.converged else "the best fit has not converged"
        return [f"MCMC was not run, since {why}. These are the numbers of the best fit."]
    if options.trials:
        return ["The number of trials applies only to MCMC, and was not used."]
    return []


def held_by_bounds(settings: Sequence[str]) -> list[str]:
    """The warning that these settings' bounds hold the best fit; none if there are none."""
    warning = f"The best fit is held by the bounds of {listed(settings)}, not by the data."
    return [warning] if settings else []


def is_undetermined(quantity: Quantity) -> bool:
    """Whether a positive quantity's interval is too wide to use."""
    return quantity.high > MAX_INTERVAL_RATIO * quantity.low


class Span(NamedTuple):
    """The part of the progress bar that a step fills."""

    start: float
    end: float

    def at(self, share: float) -> float:
        return self.start + share * (self.end - self.start)


def search_snapshot(starts: Starts, progress: float, text: str, show: Show) -> Snapshot:
    """A snapshot whose picture follows the search, while Stop keeps the best fit so far."""
    pictures = (lambda: show(starts.current or starts.best), lambda: show(starts.best))
    return Snapshot(progress, text, *pictures)


def start_snapshot(starts: Starts, count: int, span: Span, show: Show) -> Snapshot:
    """The snapshot of a search from one of `count` starts."""
    done = len(starts.modes)
    text = f"Fitting from start {done + 1} of {count}"
    return search_snapshot(starts, span.at((done + 0.3) / count), text, show)


def describe_chains(state: McmcState) -> str:
    if not state.trials:
        return f"Warming up the chains, {state.warm_up_trials:,} trials"
    ess = f", {state.convergence.ess:,.0f} effective draws" if state.convergence else ""
    return f"{state.trials:,} trials in chains{ess}"


def watched_chains(
    states: Generator[McmcState, None, None],
    span: Span,
    sketch: Callable[[McmcState], Result | None],
    stopped: Callable[[McmcState], Result | None],
) -> Task[McmcState]:
    """The chains' last state, after a snapshot of each."""
    with closing(states):
        for state in states:
            pictures = functools.partial(sketch, state), functools.partial(stopped, state)
            yield Snapshot(span.at(state.progress), describe_chains(state), *pictures)
    return state


def sampled_by_chains(
    best_fit: Result,
    target: Unbounded,
    outputs: Outputs,
    builder: ResultBuilder,
    pool: Workers,
    span: Span,
) -> Task[tuple[Result, list[str]]]:
    """A best fit with its outputs estimated by MCMC instead, and any warning about the chains.

    Its array "points" holds the draws. It has converged only if the best fit and the chains have.
    """
    options: ChainSettings = builder.inputs.settings.run

    def sampled(state: McmcState, count: int) -> Generator[float, None, Result]:
        """The result from up to so many draws, with the share done at each step."""
        chains, parts = state.sample(count), []
        points = target.points(chains.flat)
        for first in range(0, points.shape[1], CHUNK):
            yield first / points.shape[1]
            parts.append(outputs(points[:, first : first + CHUNK]))
        estimates = sampled_estimates(joined(parts), chains) | Estimates(arrays={"points": points})
        diagnostics = sample_diagnostics(state.convergence or Convergence(0.0, None, None), state)
        return extended(best_fit, estimates, diagnostics, method="mcmc", trials=state.trials)

    def stopped(state: McmcState) -> Result:
        return builder.worded(finish(sampled(state, STOPPED_DRAWS)) if state.kept else best_fit)

    goal, population = Goal(options.target_ess, options.trials), target.population(options.seed)
    states = hmc(target, population, goal, pool, options.seed, target.plan, Stage(power=1))
    sketch = functools.partial(builder.worded, best_fit)
    last = yield from watched_chains(states, span, lambda _: sketch(), stopped)
    chains = last.sample()
    convergence = Convergence.of(chains, target.monitored(chains), last.diverged)
    last = replace(last, convergence=convergence)
    so_far = functools.partial(stopped, last)
    result = yield from relayed(
        sampled(last, max(OUTPUT_DRAWS, 4 * options.target_ess)),
        lambda done: Snapshot(span.end, f"Summarising the draws, {done:.0%}", sketch, so_far),
    )
    converged = result.converged and convergence.reaches()
    cure = OPEN_TRIALS if options.trials else "Fix parameters that the data cannot determine."
    return replace(result, converged=converged), unconverged_sample(convergence, cure)
