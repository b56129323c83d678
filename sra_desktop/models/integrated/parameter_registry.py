"""The list of parameters as it is built, and small checks that the sections share."""

from collections.abc import Sequence

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.integrated.parameters import Parameter
from sra_desktop.engine.priors import Prior
from sra_desktop.util.errors import InputError, Key, dotted, suggestion

OWNER = ":"  # in a quantity's name, before the fleet, index or region that it belongs to


def qualified(name: str, owner: str) -> str:
    """A quantity's name, followed by its fleet's, index's or region's if it has one."""
    return f"{name}{OWNER}{owner}" if owner else name


def scaled_range(ends: tuple[float, float], scale: float) -> Prior:
    return Prior(ends[0] * scale, ends[1] * scale)


class ParameterRegistry:
    """The parameters so far. A setting has one slot, however many regions or fleets use it."""

    def __init__(self) -> None:
        self.listed: list[Parameter] = []
        self.quantities: list[str] = []  # each one's name in a Result
        self._by_name: dict[str, int] = {}

    def _add(self, parameter: Parameter, quantity: str) -> int:
        if parameter.name not in self._by_name:
            self._by_name[parameter.name] = len(self.listed)
            self.listed.append(parameter)
            self.quantities.append(quantity)
        return self._by_name[parameter.name]

    def of(self, key: Key, prior: Prior, quantity: str = "", logarithmic: bool = False) -> int:
        """The slot of the setting at this key, which is added if it is new."""
        return self._add(Parameter(dotted(key), prior, logarithmic), quantity or str(key[-1]))

    def constant(self, value: float) -> int:
        return self._add(Parameter(repr(float(value)), Prior(value, value)), "")

    def prior(self, slot: int) -> Prior:
        return self.listed[slot].prior


def position_among(name: str, names: Sequence[str], what: str, key: Key) -> int:
    """The position of a name among these, whatever its capitals."""
    known = [known.strip().lower() for known in names]
    if name.strip().lower() not in known:
        cure = suggestion(name, names) if names else f"Add it to the {what}s, or remove this."
        raise InputError(f"there is no {what} called {name!r}", cure, key=key)
    return known.index(name.strip().lower())


def check_names(names: Sequence[str], section: str, field: str = "name") -> None:
    earlier = set()
    for i, name in enumerate(name.strip().lower() for name in names):
        if not name or name in earlier:
            problem = f"{names[i]!r} is there twice" if name else "it is empty"
            raise InputError(problem, "Give each one its own.", key=(section, i, field))
        earlier.add(name)


def span_of(ends: Sequence[int], key: Key) -> tuple[int, int]:
    """The first and last of something, as a setting gives them. Left out, it has no ends."""
    if ends and (len(ends) != 2 or ends[0] > ends[1]):
        raise InputError("it is not a first and a last", "Give two, the lower first.", key=key)
    return (ends[0], ends[1]) if ends else (0, 10**6)


def within(values: Integers | Floats, ends: Sequence[int], key: Key) -> Flags:
    first, last = span_of(ends, key)
    return (values >= first) & (values <= last)


def by_age(table: Sequence[float], age: Floats) -> Floats:
    """The values at these ages of a table from age 0, whose last value holds for older fish."""
    return np.asarray(np.array(table, float)[np.minimum(age.astype(int), len(table) - 1)])
