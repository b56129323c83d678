"""Which package is enough? The cut in deaths that is needed, and what each package gives."""

import bisect
import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sra_desktop.advice.assessor import Assessor, require_converged
from sra_desktop.advice.measures.fishing import TINY, PackagePaths, binds, fish_under
from sra_desktop.advice.projections.projections import REBUILT, Performance, Projections
from sra_desktop.assessment.estimates import sampled_quantity, with_interval
from sra_desktop.assessment.status import of_cannot_tell
from sra_desktop.core.advice import ClassProjector, Control, Fishers
from sra_desktop.core.advice_settings import Advised
from sra_desktop.core.measure_settings import Measure, Package
from sra_desktop.core.result import Result, Snapshot, Task, plain
from sra_desktop.util.errors import InputError, errors_within, suggestion
from sra_desktop.util.formatting import MONTH_NAMES, chance, counted, listed, percent

MAX_PACKAGES = 50
_MOVED = "with {effort_moved:.0%} of that effort moved"
_WORDS = {
    "bag_limit": "a bag limit of {bag_limit} (with {keep_fishing:.0%} fishing on)",
    "min_length_cm": "a minimum size of {min_length_cm:g} cm",
    "max_length_cm": "a maximum size of {max_length_cm:g} cm",
    "mesh_cm": "a mesh of {mesh_cm:g} cm",
    "closed_share": "a closure of {closed_share:.0%} (" + _MOVED + ")",
    "closed_months": "no fishing in {months} (" + _MOVED + ")",
    "effort_cut": "{effort_cut:.0%} less effort",
    "catch_cap_t": "a cap of {catch_cap_t:,.10g} t",
}


def _given(measure: Measure) -> list[str]:
    return [name for name in _WORDS if getattr(measure, name) not in (None, ())]


def described(package: Package) -> str:
    """A package's measures in words."""
    parts = []
    for measure in package.measures:
        months = listed((MONTH_NAMES[m - 1] for m in measure.closed_months), 12)
        values = dict(measure, months=months)
        words = listed((_WORDS[name].format(**values) for name in _given(measure)), len(_WORDS))
        words += f" for {measure.sector}" if measure.sector else ""
        parts.append(words + f", obeyed by {measure.compliance:.0%}" * (measure.compliance < 1))
    return "; ".join(parts) or "no change"


def _faults(measure: Measure, projector: ClassProjector) -> Iterator[tuple[str, str, str]]:
    """What is wrong with a measure: the setting, the problem and the cure."""
    bound = [who for who in projector.fishers if binds(measure, who)]
    if not bound:
        names = list(dict.fromkeys(who.sector for who in projector.fishers))
        cure = suggestion(measure.sector or "", names)
        yield "sector", f"there is no sector called {measure.sector!r}", cure
    if not _given(measure):
        yield "sector", "the measure changes nothing", "Give a limit, a closure or a cut."
    if measure.bag_limit is not None and all(who.bags is None for who in bound):
        problem = f"there are no bags to limit for {measure.sector or 'any sector'}"
        yield "bag_limit", problem, "Give the sector a creel table, or a mean bag and its spread."
    if measure.mesh_cm and not any(who.mesh_cm for who in bound):
        yield "mesh_cm", "no gillnet is bound by it", "Give a fleet a gillnet, or remove this."
    if measure.closed_months and not projector.seasons:
        yield "closed_months", "this model has no months", "Give their share of the effort instead."
    for who in bound:
        low = who.min_cm if measure.min_length_cm is None else measure.min_length_cm
        if 0 < (high := measure.max_length_cm or who.max_cm) <= low:
            problem = f"no fish could be kept between {low:g} and {high:g} cm"
            yield "min_length_cm", problem, "Correct the sizes."
        if low < who.smallest_cm:
            problem = f"nothing is known of the catch of fish under {who.smallest_cm:g} cm"
            yield "min_length_cm", problem, "Give a curve of vulnerability, or raise it."
        releases = low > who.min_cm or measure.max_length_cm
        releases = releases or (measure.bag_limit is not None and who.bags is not None)
        if releases and who.release_mortality is None:
            problem = f"it has fish released, and the release mortality of {who.sector} is unknown"
            cure = "Give it for that sector, under Sectors. Zero would make a limit look free."
            yield _given(measure)[0], problem, cure


class SectorOutcome(NamedTuple):
    """A sector's tonnes in the first year, and what it gives up as shares of today's."""

    name: str
    kept_t: float
    deaths_t: float
    cut_in_kept: float
    cut_in_deaths: float

    @classmethod
    def of(cls, name: str, tonnes: np.ndarray, today: np.ndarray) -> "SectorOutcome":
        cuts = np.round((today - tonnes) / (today + TINY), 9) + 0.0
        return cls(name, *tonnes.tolist(), *cuts.tolist())


class PackageOutcome(Performance):
    def __init__(self, trial: "PackageTrial", package: Package, paths: PackagePaths) -> None:
        projections, rule = trial.projections, trial.projections.reference.rule
        stock, catch_t = map(projections.counted, paths[:2])
        super().__init__(package.name, rule, stock, catch_t)
        self.package = package
        self.stock_ratio = projections.series(projections.year, paths.stock_ratio)
        self.risk = float(self.risks(projections.asked.risk_of)[trial.column])
        self.is_enough = trial.is_enough(stock[trial.column])
        self.f_over_m = None
        if (ratio := paths.f_over_m[trial.column]) is not None:
            self.f_over_m, self.risk = sampled_quantity(ratio, None), float(np.mean(ratio > 1))
            self.is_enough = self.risk < projections.asked.risk_percent / 100
        names, today = np.array([who.sector for who in trial.fishers]), trial.today_paths.first_t
        self.whole = SectorOutcome.of("All", paths.first_t.sum(axis=0), today.sum(axis=0))
        self.sectors = [
            SectorOutcome.of(name, *(t[names == name].sum(axis=0) for t in (paths.first_t, today)))
            for name in dict.fromkeys(names.tolist())
        ]

    def to_dict(self) -> dict[str, Any]:
        names = "is_enough", "risk", "p_overfished", "p_below_limit", "catch_t", "years_to_rebuild"
        return {
            **self.whole._asdict(),
            "name": self.name,
            "f_over_m": self.f_over_m and plain(vars(self.f_over_m)),
            "measures": described(self.package),
            "year": plain(self.stock_ratio.year),
            **{name: plain(getattr(self, name)) for name in names},
            "sectors": [sector._asdict() for sector in self.sectors],
        }


class PackageTrial:
    """A result's projections, on which any package can be tried."""

    def __init__(self, result: Result, assessor: Assessor) -> None:
        require_converged(result, "no measure can be judged")
        asked = Advised.of(result.inputs.settings).projection
        self.projections = projections = Projections(result, assessor, asked)
        assert isinstance(projections.usual, ClassProjector)
        self.projector, self.fishers = projections.usual, list[Fishers](projections.usual.fishers)
        if not projections.current_catch_t:
            cure = "Name some years with a catch."
            key = ("projection", "current_years")
            raise InputError("there is no fishing for measures to act on", cure, key=key)
        self.by_year = projections.judged_year(asked)
        self.column = self.by_year - int(projections.year[0])
        self._hooked = functools.lru_cache(32)(self.projector.hooked)
        self.today_paths = fish_under(projections, self._hooked, (), None)
        self.today = PackageOutcome(self, Package(name="Today's rules"), self.today_paths)
        self.outcome = functools.lru_cache(2 * MAX_PACKAGES)(self._outcome)
        least = bisect.bisect_left(range(101), True, key=self._is_enough_cut)
        self.cut_needed = least / 100 if least <= 100 else None  # None if no cut will do

    def is_enough(self, stock_ratio: np.ndarray) -> bool:
        """Whether these draws of the judged year are rebuilt, and within the accepted risk."""
        asked, reference = self.projections.asked, self.projections.reference
        risk = np.mean(stock_ratio < reference.level(asked.risk_of))
        is_rebuilt = reference.rule.overfished(stock_ratio).mean() < REBUILT
        return bool(is_rebuilt and risk < asked.risk_percent / 100)

    def _is_enough_cut(self, percent: int) -> bool:
        projections = self.projections
        left = 1 - percent / 100
        if (ratio := self.today_paths.f_over_m[self.column]) is not None:
            return bool(np.mean(left * ratio > 1) < projections.asked.risk_percent / 100)
        paths = projections.paths(Control(rate=left * projections.current_rate))
        return self.is_enough(projections.counted(paths.stock_ratio[self.column]))

    def _outcome(self, package: Package) -> PackageOutcome:
        """Raises InputError, with a key within the package, if it cannot be followed."""
        for i, measure in enumerate(package.measures):
            for name, problem, cure in _faults(measure, self.projector):
                raise InputError(problem, cure, key=("measures", i, name))
        exposed = self.today_paths.first_exposed
        paths = fish_under(self.projections, self._hooked, package.measures, exposed)
        return PackageOutcome(self, package, paths)

    @property
    def need(self) -> str:
        """The cut that is needed, in a sentence."""
        projections, reference = self.projections, self.projections.reference
        asked, level = projections.asked, percent(reference.rule.threshold)
        aim = f"have the best fit above {level} of unfished in {self.by_year}"
        if self.today.f_over_m:
            aim = f"keep the chance that it is above M under {asked.risk_percent:g}%"
        elif projections.sampled:
            aim = f"keep the chance of being {reference.being(asked.risk_of)} in {self.by_year} "
            aim += f"under {asked.risk_percent:g}%"
            if reference.level(asked.risk_of) < reference.rule.threshold:
                aim += f", with the stock more likely than not above {level}"
        if self.cut_needed is None:
            return f"Not even an end to fishing would {aim}."
        if not self.cut_needed:
            return f"No cut in fishing mortality is needed to {aim}."
        cut = f"{self.cut_needed:.0%} from {projections.year[0]}"
        return f"Fishing mortality must fall by {cut} to {aim}."

    def verdict(self, outcome: PackageOutcome) -> str:
        """Whether a package is enough, and why, in a sentence."""
        is_enough = f"“{outcome.name}” is {'' if outcome.is_enough else 'not '}enough:"
        if ratio := outcome.f_over_m:
            return (
                f"{is_enough} F would be {with_interval(ratio, '{:.2f}'.format)} times M, and the "
                f"chance that it is below M is {chance(1 - outcome.risk)}."
            )
        years, cut = outcome.years_to_rebuild, outcome.whole.cut_in_deaths
        risk = f"leaves a risk of {chance(outcome.risk)}, " * self.projections.sampled
        rebuilds = f"rebuilds the stock in {counted(years or 0, 'year')}"
        if not years:
            rebuilds = "keeps the stock up" if years == 0 else "does not rebuild the stock in time"
        return (
            f"{is_enough} it {'raises' if cut < 0 else 'cuts'} deaths by {abs(cut):.0%} at first, "
            f"{risk}and {rebuilds}."
        )


@dataclass(frozen=True, eq=False)
class Packages:
    trial: PackageTrial
    outcomes: Sequence[PackageOutcome]

    @property
    def sentences(self) -> list[str]:
        doubt = of_cannot_tell(self.trial.projections.result, "each package")
        return [self.trial.need, *map(self.trial.verdict, self.outcomes), *doubt]

    @property
    def warnings(self) -> list[str]:
        status = self.trial.projections.status
        return [status.caution] if status else []

    def to_dict(self) -> dict[str, Any]:
        trial, asked = self.trial, self.trial.projections.asked
        return {
            "cut_needed": trial.cut_needed,
            "by_year": trial.by_year,
            "risk": asked.risk_percent / 100,
            "risk_of": asked.risk_of,
            "year": plain(trial.projections.year),
            "today": trial.today.to_dict(),
            "packages": [outcome.to_dict() for outcome in self.outcomes],
        }


def try_packages(
    result: Result, assessor: Assessor, trial: PackageTrial | None = None
) -> Task[Packages]:
    """The packages of the result's own parfile. An earlier `trial` of the same fit saves time."""
    packages, outcomes = Advised.of(result.inputs.settings).packages, []
    yield Snapshot(0.0, "Seeking the cut that is needed")
    with errors_within(result.inputs.draft.label):
        if len(packages) > MAX_PACKAGES:
            cure = f"Give at most {MAX_PACKAGES}."
            raise InputError("there are too many packages", cure, key=("packages",))
        trial = trial or PackageTrial(result, assessor)
        for i, package in enumerate(packages):
            yield Snapshot((i + 1) / (len(packages) + 1), "Trying the packages")
            try:
                named = package.model_copy(update={"name": package.name or f"Package {i + 1}"})
                outcomes.append(trial.outcome(named))
            except InputError as error:
                within = error.key if error.key[:1] == ("measures",) else ("measures",)
                raise InputError(error.problem, error.cure, key=("packages", i, *within)) from None
    return Packages(trial, outcomes)
