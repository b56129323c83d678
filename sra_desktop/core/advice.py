"""What a model offers so that it can be checked, projected and managed: any part, or none."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar, runtime_checkable

from sra_desktop.core.inputs import Inputs
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.core.result import IndexFit, Result, Task
from sra_desktop.engine.arrays import Flags, Floats, Integers, Rng
from sra_desktop.engine.status import Ramp
from sra_desktop.util.errors import InputError, suggestion

Index = TypeVar("Index")
STUDIES = TAGS, SURVEY = "Biomass from tags", "Swept-area biomass"  # fitted as indices

AnyInputs = Inputs[Any, Any]
Draws = Mapping[str, Floats]  # by the names of a Result's quantities


class Stepper(Protocol):
    """Draws on their way through the projected years, which count from 0.

    Each year is opened, and then ended by `fish` or `take`. Those give the rate and the catch, and
    cap what the stock cannot bear. Arrays are by draw, or by copy and draw.
    """

    def open_year(self, year: int) -> Floats:
        """The stock ratio at the year's start."""

    def fish(self, rate: Floats, ramp: Ramp) -> tuple[Floats, Floats]: ...

    def take(self, catch_t: Floats) -> tuple[Floats, Floats]: ...


class WatchedStepper(Stepper, Protocol):
    """A stepper with what a management procedure can see of it."""

    def catch_at(self, rate: Floats) -> Floats:
        """The catch that a rule's rate would give in the open year."""

    def abundance(self) -> Floats:
        """What the index followed in the year just ended, over its value in the last catch year."""


class Refitted(NamedTuple):
    """An assessment of each column of data."""

    point: Floats  # where the next may start
    stock_ratio: Floats  # at the start of the year after the last catch
    full_catch_t: Floats
    converged: Flags


# From catches and an index by year and column, and where to start. The index may end sooner, and
# is NaN in a year with no point.
Refit = Callable[[Floats, Floats, Floats | None], Refitted]


class LoopRequest(NamedTuple):
    """What the loop asks of an operating model."""

    years: int
    draws: int
    index_name: str | None
    holds: float | None  # the stock ratio that the rule's full rate holds; None for MSY's rate
    current_years: tuple[int, int]


@dataclass(frozen=True, eq=False)
class OperatingStock:
    year: Integers  # of the history
    catch_t: Floats  # by those years
    index: IndexFit  # with a prediction for each draw
    last_index: Floats  # each draw's prediction for the last year
    power: float  # of the index
    catchability_increase: Floats  # by draw
    full_rate: Floats  # of the harvest rule; it broadcasts to (years, draws)
    # So many copies of the draws, with recruitment's multiple by year.
    start: Callable[[int, Floats], WatchedStepper]
    refit: Refit | None = None


def chosen_index(indices: Mapping[str, tuple[Index, Integers]], name: str | None) -> Index:
    """Of indices with their fitted years, the one named; or else the latest, and then longest."""
    usable = {key: pair for key, pair in indices.items() if len(pair[1]) > 1 and key not in STUDIES}
    if not usable:
        problem = "no index was fitted, so a procedure would have nothing to follow"
        raise InputError(problem, "Add catch rates or a survey, or use the projections.")
    if name is None:
        return max(usable.values(), key=lambda pair: (pair[1][-1], len(pair[1])))[0]
    for key, (index, _) in usable.items():
        if key.lower() == name.lower():
            return index
    cure = suggestion(name, list(usable))
    raise InputError(f"no index {name!r} was fitted", cure, key=("evaluation", "index"))


@dataclass(frozen=True, eq=False)
class Control:
    """How each projected year's fishing is set: by `catch_t` while that lasts, and then by `rate`.

    A catch that the stock cannot give is capped, never refused. A rate is multiplied by
    clip((ratio - closed_below) / (full_from - closed_below), 0, 1), where the ratio is the stock's
    share of unfished at the year's start; by default that factor is 1.
    """

    catch_t: Floats | None = None  # by year
    rate: Floats | None = None  # it broadcasts to (years, draws)
    closed_below: float = -2.0
    full_from: float = -1.0


@dataclass(frozen=True)
class Gear:
    """What a policy may change besides the amount of fishing. None leaves it as it is."""

    current_years: tuple[int, int]  # the first and last of those that give the fleets' shares
    legal_length_cm: float | None = None
    release_mortality: float | None = None
    fleet_shares: tuple[float, ...] | None = None


class Paths(NamedTuple):
    """A stock and its fishing, by year and draw."""

    stock_ratio: Floats  # at the year's start
    harvest_ratio: Floats
    rate: Floats
    catch_t: Floats  # taken


class Projector(Protocol):
    """A result's draws, ready to go on under one gear. Every call meets the same recruitment.

    For a best fit the first draw is that fit, any others span its 95% intervals, and there are
    no anomalies. A rate is in the model's own terms: a harvest rate U, or a fishing mortality F.
    """

    @property
    def past(self) -> Paths:
        """The history, which ends in the reference points' year."""

    @property
    def highest_rate(self) -> float: ...

    @property
    def msy_rate(self) -> Floats:
        """The rate for MSY. It broadcasts to (years, draws), and so does `rate_holding`."""

    def rate_holding(self, stock_ratio: float) -> Floats: ...

    def equilibrium(self, rate: Floats) -> tuple[Floats, Floats]:
        """The yield and the stock ratio of each draw at its rate, with the last year's gear."""

    def project(self, control: Control) -> Paths: ...


@dataclass(frozen=True, eq=False)
class Fishers:
    """One sector's part in one fleet, and how it fishes today. A size of zero is no limit."""

    sector: str = "All fishers"
    fleet: int = 0
    share: float = 1.0  # of the fleet's kept catch
    min_cm: float = 0.0
    max_cm: float = 0.0
    mesh_cm: float | None = None
    smallest_cm: float = 0.0  # the model has it hook no smaller fish
    release_mortality: float | None = None
    released_share: float = 0.0  # of the legal fish that it hooks
    dead_discards: float = 0.0  # for each fish kept
    bags: Floats | None = None  # the angler-days that kept 0, 1, 2 and more fish
    is_sex: bool = False  # it stands for the crabs of one sex, and not for a sector


class ClassStepper(Stepper, Protocol):
    def exposed(self, dead: Floats, ends_year: bool) -> Floats:
        """The fish that this fishing mortality acts on in the open year, by class and draw.

        Their product is the fish that it kills. Unless it `ends_year`, it is only tried.
        """


@runtime_checkable
class ClassProjector(Projector, Protocol):
    """A projector whose fish are in classes of age or size, which measures can spare."""

    fishers: Sequence[Fishers]
    longest_cm: float  # of an old fish
    age: Floats  # of each class, where the model has ages
    # In a monthly model, each class's calendar month from 0, and each month's share of effort.
    seasons: tuple[Integers, Floats] | None

    def hooked(self, fleet: int, min_cm: float, max_cm: float, mesh_cm: float | None) -> Floats:
        """The share of each class that a fleet hooks within these sizes, at a rate of 1.

        A second row has that times their weight in tonnes. The last axis is of draws, or of one.
        """

    def start_by_class(self) -> ClassStepper: ...

    def f_over_m(self, dead: Floats, exposed: Floats) -> Floats | None:
        """A year's F / M by draw, in a model that judges by that; else None."""


@dataclass(frozen=True)
class ProjectedStatus:
    """What judges the projections of a model whose own Result gives no status.

    Its projector always has draws: from its chains, or else from the Laplace approximation.
    """

    reference: Callable[[AnyInputs], ReferencePoints]
    first_year: Callable[[AnyInputs], int]  # of the history to show
    missing_months: Callable[[AnyInputs], int]  # of its last year, which the projector completes
    caution: str  # what a reader of its decision table must know
    undetermined: Callable[[Result], bool]  # whether a fit is too loose to draw from
    why_no_catch: Callable[[Result], str] = lambda _: ""  # any reason to recommend none


@dataclass(frozen=True)
class Peeling:
    """What the retrospective needs. Its inputs are only for running, by any quicker method."""

    # Without the last so many years, from zero, of every kind of data. Raises InputError if too
    # little is left. Nothing that is cut may bear on the run.
    peel: Callable[[AnyInputs, int], AnyInputs]
    series: Mapping[str, str]  # the yearly ones to follow, with labels; the first gets the verdict
    # From a peel's result, each index that it can predict in the year after its last.
    forecast: Callable[[Result], Mapping[str, float]] | None = None
    observed: Callable[[Result], list[IndexFit]] | None = None  # those, if they are not the fitted


@dataclass(frozen=True)
class Profiling:
    """What a likelihood profile needs."""

    # Settings that can be held, by dotted name, with values to try. The first is the default.
    parameters: Callable[[Result], Mapping[str, Floats]]
    # Minus the log-likelihood by source at the best fit of these inputs, penalties included, or
    # nothing if no stock fits them. The result is one of nearly the same inputs, to start from.
    by_source: Callable[[AnyInputs, Result], Task[Mapping[str, float]]]


Yearly = Mapping[str, Mapping[int, float]]  # series by name, and their values by year


@dataclass(frozen=True)
class Bridging:
    """What a bridge needs to go from one assessment to the next, one kind of data at a time."""

    catches: Callable[[AnyInputs], Yearly]
    indices: Callable[[AnyInputs], Yearly]
    # Inputs, only for running, with the settings and samples of the first, the catches and years of
    # the second, and the indices of the third. Raises InputError if those do not fit together.
    blend: Callable[[AnyInputs, AnyInputs, AnyInputs], AnyInputs]


@dataclass(frozen=True)
class Advice:
    """A model's offer to the checks, the projections and the comparisons."""

    key_quantities: tuple[str, ...] = ()  # to compare runs by; if none, the first few
    # None where the inputs give no status.
    reference_points: Callable[[AnyInputs], ReferencePoints | None] = lambda _: None
    # For this many years. It raises InputError for a gear that it refuses.
    projector: Callable[[Result, int, Gear], Projector] | None = None
    projected_status: ProjectedStatus | None = None
    has_classes: bool = False  # its projector is a `ClassProjector`, and so can try measures
    # For a result with draws. It raises InputError if there is no index to follow.
    operating: Callable[[Result, LoopRequest], OperatingStock] | None = None
    indices: Callable[[Result], list[IndexFit]] | None = None
    # Draws of the prior: all of them, and then those that do not crash.
    prior: Callable[[Result], tuple[Draws, Draws]] | None = None
    peeling: Peeling | None = None
    profiling: Profiling | None = None
    bridging: Bridging | None = None
    # Minus the log-likelihood of each source of data: at the best fit, or the median of the draws.
    misfit: Callable[[Result], Mapping[str, float]] | None = None
    parameters: Callable[[AnyInputs], Sequence[str]] = lambda _: ()  # the quantities estimated
    # Inputs, only for running, whose data are simulated from the result, and their true quantities.
    # Raises InputError if there are no data to simulate.
    simulate: Callable[[Result, Rng], tuple[AnyInputs, Mapping[str, float]]] | None = None
