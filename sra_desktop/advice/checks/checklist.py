"""Can I trust it? Every check that a model offers, in order of cost."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.checks import quick, refits
from sra_desktop.advice.checks.verdict import TITLES, Check
from sra_desktop.core.advice_settings import Advised
from sra_desktop.core.result import Result, Snapshot, Task, as_part, plain
from sra_desktop.core.spec import Drawing
from sra_desktop.plots.layout import Remark, Table, listing
from sra_desktop.util.formatting import listed


@dataclass(frozen=True)
class Checklist:
    checks: tuple[Check, ...] = ()
    missing: tuple[str, ...] = ()  # the names of those that the model offers, but were not made
    why_missing: str = "not run yet"

    @property
    def made(self) -> list[Check]:
        """The checks to show. A sum cannot fail to converge, so it is not said to pass."""
        return [check for check in self.checks if check.brief != quick.NOTHING_TO_CONVERGE]

    @property
    def sentence(self) -> str:
        """The whole list in a line."""
        titles = {
            verdict: listed((c.title.lower() for c in self.checks if c.verdict == verdict), 9)
            for verdict in ("caution", "too few points")
        }
        passed = sum(check.verdict == "pass" for check in self.made)
        sentences = [f"Checks passed: {passed} of {len(self.made)}."]
        sentences += [f"{kind.capitalize()}: {text}." for kind, text in titles.items() if text]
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


def _of_history(result: Result, assessor: Assessor) -> list[Check]:
    """The quick checks of a result that has a history."""
    checks = [quick.data_added(result, assessor)]
    if fits := assessor.spec.advice.indices:
        indices = fits(result)
        checks += [quick.index_fit(indices), quick.runs(indices)]
    return [check for check in checks if check]


class _Stage(NamedTuple):
    """Checks that refit the model. Their work does not begin until it is iterated."""

    names: tuple[str, ...]
    fits: int
    work: Task[Check | list[Check]]


def _stages(result: Result, assessor: Assessor) -> Iterator[_Stage]:
    advice, asked = assessor.spec.advice, Advised.of(result.inputs.settings).checks
    if peeling := advice.peeling:
        names = ("mohn_rho", "mase") if peeling.forecast else ("mohn_rho",)
        yield _Stage(names, asked.peels, refits.peel_checks(result, assessor, peeling, asked.peels))
    if advice.profiling and (held := refits.chosen(result, advice.profiling, asked)):
        yield _Stage(("profile",), 3, refits.profile(result, assessor, advice.profiling, *held))
    if advice.simulate:
        count = asked.self_tests
        yield _Stage(("self_test",), count, refits.self_test(result, assessor, count))


def run_checks(result: Result, assessor: Assessor) -> Task[Checklist]:
    """Make every check that the model offers. Each snapshot has the checks so far."""
    yield Snapshot(0.0, "Checking")
    basic = (quick.convergence(result, assessor), quick.run_warnings(result))
    if not result.series:  # no history was fitted, as in an equilibrium
        return Checklist(basic)
    stages = list(_stages(result, assessor))
    missing = tuple(name for stage in stages for name in stage.names)
    so_far = Checklist((*basic, *_of_history(result, assessor)), missing)
    if not result.converged:
        return replace(so_far, why_missing="not run, for want of a converged result")
    done, total = 0, sum(stage.fits for stage in stages)
    for names, fits, work in (stage for stage in stages if stage.fits):
        made = yield from as_part(work, done / fits, total / fits, so_far=so_far)
        checks = made if isinstance(made, list) else [made]
        missing = tuple(name for name in missing if name not in names)
        so_far = Checklist((*so_far.checks, *checks), missing)
        done += fits
    return replace(so_far, why_missing="turned off in the parfile")
