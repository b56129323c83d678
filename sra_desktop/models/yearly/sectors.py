"""A fishery's sectors: their shares of the catch, their bags, and their released fish that die."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.core.advice import Fishers
from sra_desktop.core.inputs import Draft, Sheet, Used
from sra_desktop.core.measure_settings import MAX_BAG, Sector
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.core.spec import Drawing, TableSpec
from sra_desktop.datafile import columns, stocks
from sra_desktop.engine.arrays import Floats
from sra_desktop.models.tables import Tables, reading_of
from sra_desktop.models.yearly.data import check_names
from sra_desktop.models.yearly.settings import YearlySettings
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import listed

RECENT_YEARS = 3
ROUNDING = 0.011  # by which shares may miss 1, as three of 0.33 do
_KEPT = ("kept", "fish_kept", "number_kept", "bag", "bag_size")
_ANGLERS = ("anglers", "angler_days", "days", "trips", "count", "frequency", "number_of_anglers")


def read_creel(whole: Sheet, reading: ReadingSettings) -> tuple[Floats, Used]:
    """The angler-days that kept 0, 1, 2 and more fish, and what was read for them."""
    sheet = stocks.one_species(whole, reading.model_copy(update={"where": {}}))
    places, values = [], []
    for headings in _KEPT, _ANGLERS:
        if (place := columns.position_of(sheet, *headings)) is None:
            cure = "Give a row for each size of bag, under the headings kept and anglers."
            raise columns.missing_column(sheet, headings[0], cure)
        places.append(place)
        values.append(columns.amounts(sheet, place))
        columns.refuse(sheet, np.isnan(values[-1]), f"{headings[0]} is empty", "Fill it in.")
    kept, anglers = values
    is_odd = (kept % 1 > 0) | (kept > MAX_BAG)
    columns.refuse(sheet, is_odd, "kept is not a bag", f"Give whole fish, up to {MAX_BAG}.")
    if not kept @ anglers:
        raise sheet.error("no fish was kept, so there are no bags", "Fill in the table.")
    return np.bincount(kept.astype(int), anglers).astype(float), whole.origin(sheet, places)


def creel_tables(draft: Draft) -> Iterator[TableSpec]:
    """The sectors' creel tables. They are not on the Data page, but a report copies them."""

    def used(key: Key, draft: Draft) -> Used:
        return read_creel(draft.tables[key], reading_of(draft))[1]

    for key in (key for key in draft.tables if key[-1] == "bag_file"):
        yield TableSpec(key, "Creel", (), lambda _: Drawing(), used=functools.partial(used, key))


def _spread_bags(mean: float, sd: float) -> Floats:
    """Negative binomial bags, which are Poisson if they vary no more than that."""
    kept, size = np.arange(1, MAX_BAG + 1), mean**2 / max(sd**2 - mean, 1e-6 * mean)
    shares = np.append(1, np.cumprod((kept - 1 + size) / kept * mean / (mean + size)))
    return np.asarray(shares[: np.flatnonzero(shares > 1e-7 * shares.max())[-1] + 1])


def _bags(sector: Sector, key: Key, tables: Tables, reading: ReadingSettings) -> Floats | None:
    if sector.bag_file and (sector.mean_bag or sector.bag_sd):
        raise InputError("a mean bag is given too", "Keep one.", key=(*key, "bag_file"))
    if sector.bag_file:
        return read_creel(tables[(*key, "bag_file")], reading)[0]
    if sector.mean_bag and sector.bag_sd:
        return _spread_bags(sector.mean_bag, sector.bag_sd)
    if sector.mean_bag or sector.bag_sd:
        missing = "bag_sd" if sector.mean_bag else "mean_bag"
        raise InputError("it is missing", "Give a mean bag with its spread.", key=(*key, missing))
    return None


def _adding_up(shares: Sequence[float], key: Key) -> Floats:
    if abs(sum(shares) - 1) > ROUNDING:
        given = listed((f"{share:.3g}" for share in shares), 12)
        problem = f"the shares, {given}, add up to {sum(shares):.3g}"
        raise InputError(problem, "Make them add up to 1, with one for each.", key=key)
    return np.asarray(np.divide(shares, sum(shares)))


def _release_mortality(sector: Sector, key: Key) -> float | None:
    by_depth, shares = sector.release_mortality_by_depth, sector.share_by_depth
    if not (by_depth or shares):
        return sector.release_mortality
    if len(by_depth) != len(shares) or sector.release_mortality is not None:
        cure = "Give a mortality and a share for each depth, or else one release mortality."
        raise InputError("it does not match the rest", cure, key=(*key, "share_by_depth"))
    return float(_adding_up(shares, (*key, "share_by_depth")) @ by_depth)


def shares_by_year(sectors: Sequence[Sector], catches: Sequence[Floats | None]) -> Floats:
    """Each sector's share of the kept catch, by year. The last row is today's.

    `catches` are each sector's own column, if it has one, and then the whole catch. Earlier years
    follow the columns if every sector has one.
    """
    *own, whole = (None if each is None else np.nan_to_num(each) for each in catches)
    assert whole is not None
    recent = np.flatnonzero(whole)[-RECENT_YEARS:]
    today = [
        sector.catch_share
        if sector.catch_share is not None or catch is None
        else float(catch[recent].sum() / whole[recent].sum())
        for sector, catch in zip(sectors, own, strict=True)
    ]
    if len(unknown := [i for i, share in enumerate(today) if share is None]) > 1:
        cure = "Give it, or name the sector as its catch column is named."
        raise InputError("it is missing", cure, key=("sectors", unknown[0], "catch_share"))
    rest = max(1 - sum(filter(None, today)), 0)
    key = ("sectors", len(sectors) - 1, "catch_share")
    shares = np.tile(_adding_up([rest if s is None else s for s in today], key), (len(whole), 1))
    if len(known := [catch for catch in own if catch is not None]) == len(own):
        by_year = np.transpose(known)[:-1]
        fished = np.flatnonzero(by_year.sum(axis=1))
        shares[fished] = by_year[fished] / by_year[fished].sum(axis=1, keepdims=True)
    return shares


@dataclass(frozen=True, eq=False)
class Sectors:
    """A parfile's sectors, checked. Each is some fleets whole, or else a share of every fleet."""

    each: tuple[Fishers, ...]  # with no gear
    shares: Floats | None = None  # by year and sector; None where they are the fleets themselves

    @classmethod
    def of(cls, settings: YearlySettings, tables: Tables, shares: Floats | None) -> "Sectors":
        check_names([sector.name for sector in settings.sectors], "sectors")
        each = []
        for i, sector in enumerate(settings.sectors):
            dying = _release_mortality(sector, ("sectors", i))
            bags = _bags(sector, ("sectors", i), tables, settings.reading)
            fishers = Fishers(sector.name, release_mortality=dying, bags=bags)
            each.append(replace(fishers, released_share=sector.released_share))
        return cls(tuple(each), shares)

    def within(self, fleet: Fishers, year: int = -1) -> list[Fishers]:
        """A fleet as the sectors that fish in it, in the year at this place."""
        parts = []
        for i, sector in enumerate(self.each):
            if self.shares is None and sector.sector.lower() != fleet.sector.lower():
                continue
            dying = sector.release_mortality
            dying = fleet.release_mortality if dying is None else dying
            if sector.released_share and dying is None:
                cure = "Give the share of released fish that die."
                raise InputError("it is missing", cure, key=("sectors", i, "release_mortality"))
            share = 1.0 if self.shares is None else float(self.shares[year, i])
            own = {name: getattr(sector, name) for name in ("sector", "released_share", "bags")}
            parts.append(replace(fleet, share=share, release_mortality=dying, **own))
        return parts or [fleet]

    def deaths(self, fleet: Fishers, year: int = -1) -> tuple[float, float]:
        """A fleet's deaths for each legal fish that it keeps: of legal fish, and of any other."""
        parts = self.within(fleet, year)
        dying = [p.share * (p.release_mortality or 0) / (1 - p.released_share) for p in parts]
        return float(np.dot(dying, [part.released_share for part in parts])), sum(dying)
