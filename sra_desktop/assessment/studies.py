"""What a study would buy, by preposterior analysis: simulate it from a draw, and reweight the rest.

Each study is reduced to one statistic with a normal error, as the fit itself would take it.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sra_desktop.assessment.estimates import evenly
from sra_desktop.core.call import NOT_OVERFISHED_TO, OVERFISHED_FROM
from sra_desktop.core.measure_settings import Plan, SweptArea, Tagging
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats

# In a Result's arrays, by draw: the stock ratio, and the last year's biomass and harvest rate as
# they were fitted, before the model's own error.
STUDIED = "studied"
EXTRA_SD = 0.15  # of the log of an estimate: tags never mix fully, and no survey covers everything
TRUTHS, GROUPS, LEVELS = 1000, 100, 200
FEW_DRAWS = 100
NEARLY_AS_GOOD = 0.8
KINDS = {"tagging": "{:,} tags", "survey": "A survey of {:,} tows", "ages": "Ageing {:,} fish"}
KINDS["waiting"] = "{:,} more years of the index"


def log_moments(*factors: Floats) -> tuple[float, float]:
    """The mean and SD of the log of a product of independent factors, from a grid of each."""
    logs = np.log(factors)
    return float(logs.mean(axis=1).sum()), float(np.sqrt(logs.var(axis=1).sum()))


def tag_detection(tagging: Tagging) -> tuple[float, float]:
    """The mean and SD of the log of the share of a year's recaptures that come back as tags."""
    lost = tagging.mortality.grid(50), tagging.shedding.grid(50) / 2
    return log_moments(tagging.reporting.grid(50), *(1 - share for share in lost))


def log_returns(returned: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of the log of a Poisson rate, given a count. Zero is a count too."""
    from scipy.special import digamma, polygamma

    return digamma(returned + 0.5), polygamma(1, returned + 0.5)


class Study(NamedTuple):
    kind: str
    size: int
    p_settles: float  # the chance of a call afterwards
    interval_width: float  # of the stock ratio's 95% interval, on average
    p_overfished: float  # on average afterwards, which should be what it is now
    effective_draws: float  # in the median outcome

    @property
    def name(self) -> str:
        return KINDS[self.kind].format(self.size)

    @property
    def sentence(self) -> str:
        share = Fraction(min(round(10 * self.p_settles), 9), 10)
        times = f"{share.numerator} time{'s' * (share.numerator > 1)} in {share.denominator}"
        return f"{self.name} would settle it {times if share else 'less than 1 time in 10'}."


class Preposterior:
    """A result's draws, on which studies of its last year are imagined."""

    def __init__(self, result: Result) -> None:
        self.ratio, biomass_t, self._rate = result.arrays[STUDIED]
        self._result, self._log_biomass = result, np.log(biomass_t)
        self._truths = evenly(len(self.ratio), TRUTHS)
        self._overfished = result.inputs.data.reference.rule.overfished(self.ratio)
        self._levels = np.quantile(self.ratio, (np.arange(LEVELS) + 0.5) / LEVELS)
        self._level = self.ratio.argsort().argsort() * LEVELS // len(self.ratio)

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng([self._result.seed, 11])

    def after(self, kind: str, size: int, statistic: Floats, error: Floats, sd: Floats) -> Study:
        """The study that sees each truth's statistic with this error, and allows it this SD.

        The draws are taken in groups with nearly the same statistic, which share a weight.
        """
        count = len(statistic)
        group = statistic.argsort().argsort() * GROUPS // count
        draws = np.bincount(group, minlength=GROUPS)
        centre = np.bincount(group, statistic, GROUPS) / np.maximum(draws, 1)
        squares = ((statistic[self._truths] + error)[:, None] - centre) ** 2 / sd[:, None] ** 2
        weight = np.exp((squares.min(axis=1, keepdims=True) - squares) / 2 * bool(size))
        weight /= (weight @ draws)[:, None]
        chances = weight @ np.bincount(group, self._overfished, GROUPS)
        table = np.bincount(group * LEVELS + self._level, minlength=GROUPS * LEVELS)
        below = (weight @ table.reshape(GROUPS, LEVELS)).cumsum(axis=1)
        low, high = (self._levels[(below < share).sum(axis=1)] for share in (0.025, 0.975))
        is_called = (chances >= OVERFISHED_FROM) | (chances <= NOT_OVERFISHED_TO)
        independent = min(self._result.diagnostics.get("ess", count) / count, 1)
        effective = independent * np.median(1 / (weight**2 @ draws))
        summaries = is_called.mean(), (high - low).mean(), chances.mean(), effective
        return Study(kind, size, *map(float, summaries))

    def measuring(self, kind: str, size: int, statistic: Floats, sd: Floats | float) -> Study:
        """The study that measures a statistic with a normal error. Both are by draw."""
        sd = np.broadcast_to(sd, statistic.shape)[self._truths]
        return self.after(kind, size, statistic, self._rng().normal(0, sd), sd)

    def tagging(self, tags: int) -> Study:
        rng, (log_share, sd) = self._rng(), tag_detection(self._result.inputs.settings.tagging)
        sd = math.hypot(sd, EXTRA_SD)
        expected = tags * math.exp(log_share) * np.minimum(self._rate[self._truths], 1)
        returned = rng.poisson(expected * rng.lognormal(0, sd, len(expected)))
        log_returned, variance = log_returns(returned.astype(float))
        size = tags if expected.any() else 0  # with no catch, no tag comes back
        error = np.log(np.maximum(expected, 1e-9)) - log_returned
        study = self.after("tagging", size, self._log_biomass, error, np.sqrt(variance + sd**2))
        return study._replace(size=tags)

    def survey(self, tows: int) -> Study:
        survey: SweptArea = self._result.inputs.settings.swept_area
        of_tows = math.sqrt(math.log1p(survey.tow_cv**2 / max(tows, 1)))
        sd = math.hypot(of_tows, EXTRA_SD, log_moments(survey.catchability.grid(50))[1])
        return self.measuring("survey", tows, self._log_biomass, sd)

    def exact_size(self) -> Study:
        """The best that any tagging or survey could do, if it gave the biomass without error."""
        return self.measuring("survey", 1, self._log_biomass, self._log_biomass.std() / 20 + 1e-9)

    def new_kinds(self, plan: Plan) -> list[Study]:
        """Tagging and surveys. One that is already fitted is left out: its scale stays in doubt."""
        settings = self._result.inputs.settings
        tagging = [self.tagging(tags) for tags in plan.tags if not settings.tagging.tag_file]
        return tagging + [self.survey(n) for n in plan.tows if not settings.swept_area.survey_file]


def likeliest(studies: Sequence[Study]) -> Study:
    """Of the kind that settles most often, the smallest study that does nearly as well."""
    best = max(studies, key=lambda study: study.p_settles)
    alike = (s for s in studies if s.kind == best.kind)
    good = (study for study in alike if study.p_settles >= NEARLY_AS_GOOD * best.p_settles)
    return min(good, key=lambda study: study.size)


def settling_sentences(result: Result) -> list[str]:
    """The sentence on the tagging or survey that would end a "cannot tell", if there is one."""
    if not (STUDIED in result.arrays and result.sensitivity and result.hangs_on):
        return []
    studies = Preposterior(result).new_kinds(Plan()) if result.sensitivity.is_from_chance else []
    studies = [study for study in studies if study.effective_draws >= FEW_DRAWS]
    return [likeliest(studies).sentence] if studies else []
