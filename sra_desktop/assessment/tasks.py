"""The long steps of a run, as snapshots: searches from several starts, and chains."""

import functools
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, replace

from sra_desktop.assessment.builder import (
    ResultBuilder,
    extended,
    sample_diagnostics,
    unconverged_sample,
)
from sra_desktop.assessment.estimates import Estimates, Outputs, joined, sampled_estimates
from sra_desktop.core.result import Result, Snapshot, Task
from sra_desktop.core.settings import ChainSettings
from sra_desktop.engine.inference.chains import McmcState, Stage
from sra_desktop.engine.inference.hmc import hmc
from sra_desktop.engine.inference.optimiser import Mode, Starts
from sra_desktop.engine.inference.sample import Convergence, Goal
from sra_desktop.engine.inference.unbounded import Unbounded
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.util.steps import finish, relayed

OUTPUT_DRAWS, STOPPED_DRAWS, CHUNK = 4000, 200, 128


@dataclass(frozen=True)
class Span:
    """The part of the progress bar that a step fills."""

    start: float
    end: float

    def at(self, share: float) -> float:
        return self.start + share * (self.end - self.start)


def search_snapshot(
    starts: Starts, progress: float, text: str, show: Callable[[Mode], Result]
) -> Snapshot:
    """A snapshot whose picture follows the search, while Stop keeps the best fit so far."""
    return Snapshot(
        progress, text, lambda: show(starts.current or starts.best), lambda: show(starts.best)
    )


def start_snapshot(
    starts: Starts, count: int, span: Span, show: Callable[[Mode], Result]
) -> Snapshot:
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
    result = yield from relayed(
        sampled(last, max(OUTPUT_DRAWS, 4 * options.target_ess)),
        lambda done: Snapshot(
            span.end, f"Summarising the draws, {done:.0%}", sketch, lambda: stopped(last)
        ),
    )
    converged = result.converged and convergence.reaches()
    return replace(result, converged=converged), unconverged_sample(convergence)
