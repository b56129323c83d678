"""What every chapter of a report is written from."""

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.checks.quick import MIN_SURVIVORS, MOSTLY_PRIOR
from sra_desktop.advice.checks.verdict import Check, overlap
from sra_desktop.core.advice_settings import Advised, Report
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.core.result import Result
from sra_desktop.core.settings import PRACTICE_LABEL
from sra_desktop.core.spec import Drawing, Writeup
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.sample import is_constant
from sra_desktop.plots.figure import Figure
from sra_desktop.plots.layout import panels
from sra_desktop.reports.findings import Findings
from sra_desktop.reports.inputs import Input, inputs_of

PRIOR_POINTS = 2000
AS_WIDE_AS_PRIOR = 0.7  # a best fit's interval, when the data give half of its precision
_VERBS = (
    "Add|Allow|Ask|Check|Choose|Deal|Defend|Fix|Give|Leave|Look|Lower|Nothing to do|Raise|Read|Run|"
    "Say|See|Set|Treat|Try|Use|Weigh|Widen"
)
_ORDER = re.compile(
    rf"(?<=\.) (?:{_VERBS})\b.*?\.(?= |$)|(?:, so|:) (?i:{_VERBS}) .*?(?=\.(?: |$))"
)


def for_a_reader(text: str) -> str:
    """One of the program's messages, less what it goes on to tell the analyst to do."""
    return _ORDER.sub("", text)


def meaning_of(check: Check) -> str:
    """What a check that did not pass means for the result, if its remedy says."""
    if check.verdict == "pass":
        return ""
    return for_a_reader(f"{check.title}. {check.remedy}").removeprefix(f"{check.title}.").strip()


def figures_of(drawings: Iterable[Drawing]) -> list[Figure]:
    return [p for drawing in drawings for p in panels(drawing) if isinstance(p, Figure)]


@dataclass(frozen=True)
class Subject:
    findings: Findings
    assessor: Assessor

    @property
    def result(self) -> Result:
        return self.findings.result

    @functools.cached_property
    def asked(self) -> Report:
        return Advised.of(self.result.inputs.settings).report

    @functools.cached_property
    def caveat(self) -> str:
        return self.assessor.spec.caveat(self.result)

    @functools.cached_property
    def reference(self) -> ReferencePoints | None:
        return self.assessor.reference_points(self.result)

    @functools.cached_property
    def writeup(self) -> Writeup | None:
        write = self.assessor.spec.writeup
        return write(self.result) if write else None

    @functools.cached_property
    def inputs(self) -> list[Input]:
        return list(inputs_of(self.result))

    @property
    def summary(self) -> str:
        """The run's own summary, less the label that every page has."""
        return self.result.summary.removeprefix(f"{PRACTICE_LABEL}. ")

    @property
    def unstandardised(self) -> list[str]:
        """The sentence that goes wherever a nominal catch rate does, if one is fitted."""
        account = self.result.inputs.account
        words = (
            "The catch rate is not standardised, so a change in gear, skill or targeting would "
            "look like a change in the stock."
        )
        return [words] * any("not standardised" in text for text in account)

    @functools.cached_property
    def priors(self) -> dict[str, Floats]:
        """Draws from before the data: of the stocks that could give the catches, where known."""
        given = self.writeup.priors if self.writeup else {}
        draws = {name: p.grid(PRIOR_POINTS) for name, p in given.items() if p and not p.fixed}
        if (prior := self.assessor.spec.advice.prior) and self.result.draws:
            surviving = prior(self.result)[1].items()
            draws |= {name: d for name, d in surviving if len(d) >= MIN_SURVIVORS}
        return {name: values for name, values in draws.items() if not is_constant(values)}

    def is_mostly_prior(self, name: str) -> bool:
        if (prior := self.priors.get(name)) is None:
            return False
        if name in self.result.draws:
            return overlap(prior, self.result.draws[name]) > MOSTLY_PRIOR
        found, ends = self.result.quantities[name], np.quantile(prior, [0.025, 0.975])
        return bool(found.high - found.low > AS_WIDE_AS_PRIOR * (ends[1] - ends[0]))
