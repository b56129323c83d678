"""The model carried on past its last year, a year at a time, under catches or rates."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.autodiff.tape import Named, Reader, Tape
from sra_desktop.engine.integrated import dynamics
from sra_desktop.engine.integrated.dynamics import Capture, Life, State
from sra_desktop.engine.integrated.model import Evaluator, Model, abundance
from sra_desktop.engine.integrated.outcomes import mean_by_size
from sra_desktop.engine.integrated.stock import SPAWNING, VULNERABLE, Biology, Gears, Region
from sra_desktop.engine.simd.lanes import padded
from sra_desktop.engine.status import Ramp

STATE = tuple(f"end.{name}" for name in State._fields)
YEARLY = ("ratio", "rate", "landed_t", "discarded_t", "abundance")
NO_RAMP = (-2.0, -1.0)
UNIT_RATE, MOST_DEAD = 1e-3, 0.99


def with_projection_gears(
    region: Region, keep: Floats | None, release_mortality: float | None
) -> Region:
    """The region with one more gear for each fleet, last of all: today's, with any changes."""
    today = Gears._make(part[region.years.reference_gear] for part in region.gears)
    if keep is not None:
        today = today._replace(keep=keep)
    if release_mortality is not None:
        today = today._replace(release_mortality=np.full(len(today.shape), release_mortality))
    gears = Gears._make(map(np.concatenate, zip(region.gears, today, strict=True)))
    return region._replace(gears=gears)


def kept_by(biology: Biology, gear: Gears, values: Floats) -> Floats:
    """The share of each sex and age that one gear lands, and that times weight, at these values."""
    tape = Tape(
        lambda given: dynamics.schedules_of(biology, gear, given["value"]).capture._asdict(),
        {"value": values.shape[:1]},
    )
    return np.concatenate(list(Reader(tape, ("kept", "kept_t"))({"value": values}).values()))


def _year(region: Region, given: Named) -> Named:
    """A year with the fleets' catches, or their rates cut back by a ramp in the stock ratio."""
    life = Life._make(given[name] for name in Life._fields)
    fleets = Capture._make(given[name] for name in Capture._fields)
    state, years = State(*(given[name] for name in STATE)), region.years
    opening = dynamics.open_year(region, life, state, given["innovation"], given["shift"])
    catch_t = rate = np.zeros(len(fleets.kept))
    if "catch_t" in given:
        catch_t = given["catch_t"]
    else:
        closed, full = given["ramp"]
        rate = given["full_rate"] * np.clip((opening.stock_ratio - closed) / (full - closed), 0, 1)
    fishing = dynamics.fish(years, life, fleets, opening.numbers, catch_t, rate)
    stock = life.r0, given["output"][SPAWNING]
    followed = [
        abundance(region, s, *stock, fleets.of(fleet), opening.numbers, fishing)[None]
        for s, fleet in enumerate(region.series.fleet)
    ]
    later = dict(zip(STATE, dynamics.next_state(years, state, opening, fishing), strict=True))
    counted = {"abundance": np.concatenate([np.zeros(0), *followed])}
    return counted | later | opening._asdict() | fishing._asdict()


class Terminal:
    """A region's points at the end of their history, with the fleets' newest gears."""

    def __init__(self, region: Region, found: Named) -> None:
        self.region, self.unfished = region, found["unfished"]
        self.state, fleets = {name: found[name] for name in STATE}, region.years.gear.shape[1]
        self.held = {name: found[name] for name in (*Life._fields, "output")}
        self.held |= {name: found[name][-fleets:] for name in Capture._fields}
        self._tapes: dict[bool, Tape] = {}

    def reader(self, by_catch: bool, *names: str) -> Reader:
        """A reader of a year's arrays. It takes a state, its recruits, and its catches or rates."""
        if by_catch not in self._tapes:
            shapes = {name: part.shape[:-1] for name, part in (self.held | self.state).items()}
            shapes |= {"innovation": (), "shift": (), "ramp": (2,)}
            shapes["catch_t" if by_catch else "full_rate"] = shapes["kept"][:1]
            self._tapes[by_catch] = Tape(functools.partial(_year, self.region), shapes)
        return Reader(self._tapes[by_catch], names, self.held)

    def recruiting(self, normal: Floats, bias: float, multiple: float = 1.0) -> dict[str, Floats]:
        """The inputs that give a year's recruits, at a multiple of their usual number."""
        spread, sd = np.sqrt(1 - self.region.years.autocorrelation**2), self.held["sd"]
        shift = np.log(max(multiple, dynamics.TINY)) - 0.5 * bias * sd**2
        return {"innovation": spread * normal, "shift": shift}


@dataclass(frozen=True, eq=False)
class Future:
    """Points of a model whose regions have `with_projection_gears`, and their future anomalies."""

    model: Model
    points: Floats
    normals: Floats  # (regions, years ahead, points)
    bias: float
    factors: Floats  # (regions, points): the true stock over the model's, in the last catch year

    @functools.cached_property
    def terminals(self) -> list[Terminal]:
        names = *Life._fields, *Capture._fields, *STATE, "output", "unfished"
        found = Evaluator(self.model, *names).read(self.points, last_factor=self.factors)[1]
        return list(map(Terminal, self.model.regions, found))


class IntegratedStepper:
    """Copies of a future's points, on their way through its years.

    Each region's fleets have their `shares` of a catch. `fleet_rates` gives their rates, by region,
    from the whole stock's rate and whether a rule set it. An index watches one series of one
    region, which stood at `last_t`.
    """

    def __init__(
        self,
        future: Future,
        shares: Sequence[Floats],
        fleet_rates: Callable[[Floats, bool], list[Floats]],
        watched: tuple[int, int, Floats] | None,
        copies: int,
        recruitment: Floats,
    ) -> None:
        self._future, self._shares, self._fleet_rates = future, shares, fleet_rates
        self._watched, self._copies, self._recruitment = watched, copies, recruitment
        self._terminals, self._count = future.terminals, future.points.shape[1]
        states = (each.state for each in self._terminals)
        self._states = [{name: self._copied(s[name]) for name in STATE} for s in states]
        self._readers: dict[tuple[bool, tuple[str, ...]], list[Reader]] = {}
        self.ended: list[dict[str, Floats]] = []  # the year just ended, by region
        self.vulnerable_t: list[list[Floats]] = []  # by year and region

    def _copied(self, by_point: Floats) -> Floats:
        return np.tile(padded(by_point, float), self._copies)

    def _by_copy(self, copied: Floats) -> Floats:
        return copied.reshape(self._copies, -1)[:, : self._count]

    def _read(self, controls: Sequence[Named], *names: str) -> list[dict[str, Floats]]:
        if (key := ("catch_t" in controls[0], names)) not in self._readers:
            self._readers[key] = [each.reader(key[0], *names) for each in self._terminals]
        parts = zip(self._readers[key], self._states, self._recruiting, controls, strict=True)
        return [read({**state, **recruits, **control}) for read, state, recruits, control in parts]

    def _total(self, found: Sequence[Named], name: str) -> Floats:
        return self._by_copy(np.sum([region[name].sum(axis=0) for region in found], axis=0))

    def _at_rate(self, rate: Floats, is_rule: bool, ramp: tuple[float, float]) -> list[Named]:
        rates = self._fleet_rates(rate, is_rule)
        return [{"full_rate": self._copied(each), "ramp": np.c_[ramp,]} for each in rates]

    def _end_year(self, controls: Sequence[Named]) -> tuple[Floats, Floats]:
        self.ended = self._read(controls, *STATE, *YEARLY)
        self._states = [{name: region[name] for name in STATE} for region in self.ended]
        ratios = (self._by_copy(region["ratio"][VULNERABLE]) for region in self.ended)
        sizes = [r * t.unfished[VULNERABLE] for r, t in zip(ratios, self._terminals, strict=True)]
        self.vulnerable_t.append(sizes)
        rates = [self._by_copy(region["rate"].sum(axis=0)) for region in self.ended]
        return mean_by_size(rates, sizes), self._total(self.ended, "landed_t")

    def open_year(self, year: int) -> Floats:
        future, multiple = self._future, float(self._recruitment[year])
        self._recruiting = [
            {n: self._copied(part) for n, part in each.recruiting(z, future.bias, multiple).items()}
            for each, z in zip(self._terminals, future.normals[:, year], strict=True)
        ]
        found = self._read([{}] * len(self._terminals), "stock_ratio")
        sizes = [each.unfished[each.region.years.basis] for each in self._terminals]
        return mean_by_size([self._by_copy(region["stock_ratio"]) for region in found], sizes)

    def catch_at(self, rate: Floats) -> Floats:
        return self._total(self._read(self._at_rate(rate, True, NO_RAMP), "landed_t"), "landed_t")

    def fish(self, rate: Floats, ramp: Ramp) -> tuple[Floats, Floats]:
        return self._end_year(self._at_rate(rate, ramp is not None, ramp or NO_RAMP))

    def take(self, catch_t: Floats) -> tuple[Floats, Floats]:
        wanted_t = padded(catch_t, float).ravel()
        return self._end_year([{"catch_t": share[:, None] * wanted_t} for share in self._shares])

    def exposed(self, dead: Floats, ends_year: bool) -> Floats:
        """The one copy's fish that these deaths act on, by region, sex and age.

        The deaths are shared among the fleets, each at a rate too small to be capped.
        """
        controls = []
        for each, part in zip(self._terminals, np.split(dead, len(self._terminals)), strict=True):
            shape = (*each.held["dead"].shape[:-1], self._count)
            part = np.minimum(part, MOST_DEAD) if each.region.years.pulse else part
            by_fleet = np.broadcast_to(part.reshape(shape[1:]) / (UNIT_RATE * shape[0]), shape)
            rates = {"full_rate": np.full((shape[0], 1), UNIT_RATE), "ramp": np.c_[NO_RAMP,]}
            controls.append(rates | {"dead": self._copied(by_fleet.reshape(-1, self._count))})
        found = self._read(controls, *STATE, "exposed")
        if ends_year:
            self._states = [{name: region[name] for name in STATE} for region in found]
        pairs = zip(found, self._terminals, strict=True)
        fish = [region["exposed"][..., : self._count] * each.held["r0"] for region, each in pairs]
        return np.reshape(fish, dead.shape)

    def abundance(self) -> Floats:
        assert self._watched
        region, series, last_t = self._watched
        followed = self._by_copy(self.ended[region]["abundance"][series])
        return np.maximum(followed / last_t, dynamics.TINY)
