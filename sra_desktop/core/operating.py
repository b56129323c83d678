"""What a model offers to the closed loop: its draws, able to step a year with a catch for each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

from sra_desktop.core.fits import IndexFit
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.util.errors import InputError, suggestion

Index = TypeVar("Index")


class Futures(Protocol):
    """Copies of the draws, under way. Arrays are (copies, draws), and years count from 0."""

    def open_year(self, year: int) -> tuple[Floats, Floats]:
        """The stock ratio at the year's start, and the catch at the harvest rule's full rate."""

    def take(self, year: int, catch_t: Floats) -> tuple[Floats, Floats]:
        """The catch taken, and what the index follows over its value in the last catch year."""


class Refitted(NamedTuple):
    """An assessment of each column of data."""

    point: Floats  # where the next may start
    stock_ratio: Floats  # at the start of the year after the last catch
    full_catch_t: Floats
    converged: Flags


# From catches and an index by year and column, and where to start. The index may end sooner, and
# is NaN in a year with no point.
Refit = Callable[[Floats, Floats, Floats | None], Refitted]


class Wanted(NamedTuple):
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
    start: Callable[[int, Floats], Futures]  # so many copies, with recruitment's multiple by year
    refit: Refit | None = None


def chosen_index(indices: Mapping[str, tuple[Index, Integers]], name: str | None) -> Index:
    """Of indices with their fitted years, the one named; or else the latest, and then longest."""
    usable = {key: pair for key, pair in indices.items() if len(pair[1]) > 1}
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
