"""Can I trust it? Every check that a model offers, in order of cost."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.checks import index_fit, profile, retrospective
from sra_desktop.advice.checks.convergence import NOTHING_TO_CONVERGE, convergence, run_warnings
from sra_desktop.advice.checks.prior_posterior import data_added
from sra_desktop.advice.checks.simulation_test import self_test
from sra_desktop.advice.checks.verdict import TITLES, Check
from sra_desktop.core.advice_settings import Advised
from sra_desktop.core.progress import Snapshot, Task, as_part, keeping
from sra_desktop.core.result import Result, plain
from sra_desktop.core.spec import Drawing
from sra_desktop.plots.layout import Remark, Table, listing
from sra_desktop.util.formatting import listed

Stage = Callable[[], Task[list[Check]]]


@dataclass(frozen=True)
class Checklist:
    checks: tuple[Check, ...] = ()
    missing: tuple[str, ...] = ()  # the names of those that the model offers, but were not made
    why_missing: str = "not run yet"

    @property
    def made(self) -> list[Check]:
        """The checks to show. A sum cannot fail to converge, so it is not said to pass."""
        return [check for check in self.checks if check.brief != NOTHING_TO_CONVERGE]

    @property
    def sentence(self) -> str:
        """The whole list in a line."""
        titles = {
            verdict: listed((c.title.lower() for c in self.checks if c.verdict == verdict), 9)
            for verdict in ("caution", "too few points")
        }
        passed = sum(check.verdict == "pass" for check in self.made)
        sentences = [f"Checks passed: {passed} of {len(self.made)}."]
        sentences += [
            f"{verdict.capitalize()}: {text}." for verdict, text in titles.items() if text
        ]
        if self.missing:
            names = listed(TITLES[name].lower() for name in self.missing)
            sentences.append(f"{self.why_missing.capitalize()}: {names}.")
        return " ".join(sentences)

    def to_dict(self) -> dict[str, Any]:
        return {
            check.name: {"verdict": check.verdict, "value": plain(check.value)}
            | {"finding": check.finding, "advice": check.remedy}
            for check in self.checks
        }

    def overview(self, caveat: str) -> Table:
        rows = [(c.title, c.verdict.capitalize(), c.brief) for c in self.made]
        rows += [(TITLES[name], self.why_missing.capitalize(), "") for name in self.missing]
        marked = frozenset((i, 1) for i, c in enumerate(self.made) if c.verdict == "caution")
        header = ("Check", "Verdict", "Value")
        return Table("Can I trust it?", header, tuple(rows), caveat, marked, wordy=True)

    def page(self, caveat: str) -> Drawing:
        parts: list[Drawing] = [self.overview(caveat)]
        for check in self.made:
            words, verdict = (check.finding, check.remedy), check.verdict.capitalize()
            parts += [Remark(check.title, words, verdict, check.verdict == "caution")]
            parts += check.panels
        return listing(parts)


def _quick(result: Result, assessor: Assessor) -> list[Check]:
    checks = [convergence(result, assessor), run_warnings(result), data_added(result, assessor)]
    if fits := assessor.spec.advice.indices:
        indices = fits(result)
        checks += [index_fit.index_fit(indices), index_fit.runs(indices)]
    return [check for check in checks if check]


def _alone(task: Task[Check]) -> Task[list[Check]]:
    return [(yield from task)]


def _stages(result: Result, assessor: Assessor) -> dict[tuple[str, ...], tuple[int, Stage]]:
    """The stages that refit the model, by the checks that they give, with their number of fits."""
    advice, settings = assessor.spec.advice, Advised.of(result.inputs.settings).checks
    stages: dict[tuple[str, ...], tuple[int, Stage]] = {}
    if peeling := advice.peeling:

        def peel() -> Task[list[Check]]:
            peels = yield from retrospective.run_peels(result, assessor, peeling, settings.peels)
            checks = [retrospective.retrospective(peels, peeling)]
            if peeling.forecast and advice.indices:
                checks.append(retrospective.hindcast(peels, peeling, advice.indices(result)))
            return checks

        stages[("mohn_rho", "mase") if peeling.forecast else ("mohn_rho",)] = settings.peels, peel
    if (profiling := advice.profiling) and (
        profiled := profile.chosen(result, profiling, settings)
    ):
        stages["profile",] = (
            3,
            lambda: _alone(profile.profile(result, assessor, profiling, *profiled)),
        )
    if advice.simulate:
        count = settings.self_tests
        stages["self_test",] = count, lambda: _alone(self_test(result, assessor, count))
    return stages


def run_checks(result: Result, assessor: Assessor) -> Task[Checklist]:
    """Make every check that the model offers. Each snapshot has the checks so far.

    A result that has not converged is not fitted again.
    """
    yield Snapshot(0.0, "Checking")
    if not result.series:  # no history was fitted, as in an equilibrium
        return Checklist((convergence(result, assessor), run_warnings(result)))
    stages = _stages(result, assessor)
    so_far = Checklist(tuple(_quick(result, assessor)), tuple(n for names in stages for n in names))
    if not result.converged:
        return replace(so_far, why_missing="not run, for want of a converged result")
    done, total = 0, sum(fits for fits, _ in stages.values())
    for names, (fits, stage) in stages.items():
        if not fits:
            continue
        checks = yield from keeping(as_part(stage(), done / fits, total / fits), so_far)
        missing = tuple(name for name in so_far.missing if name not in names)
        so_far, done = Checklist((*so_far.checks, *checks), missing), done + fits
    return replace(so_far, why_missing="turned off in the parfile")
