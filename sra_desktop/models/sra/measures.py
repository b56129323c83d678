"""The measures of abundance that a stock's indices and its prior on depletion call for."""

import numpy as np

from sra_desktop.engine.sra.stock import Ages, Measures

# What each basis of the status counts.
COUNTED_BY_BASIS = {
    "egg_ratio": "eggs",
    "spawning_biomass_ratio": "spawners",
    "vulnerable_biomass_ratio": "biomass",
}


class MeasureList:
    """Each distinct measure that has been asked for, so that the kernel works it out once."""

    def __init__(self) -> None:
        self._rows: dict[tuple[str, float], int] = {}

    def row(self, counts: str, timing: float) -> int:
        return self._rows.setdefault((counts, timing), len(self._rows))

    def packed(self, ages: Ages) -> Measures:
        per_fish = {
            "biomass": ages.kept_weight_t,
            "spawners": ages.spawning_weight_t,
            "eggs": ages.eggs,
            "numbers": ages.kept,
            "recruits": np.arange(len(ages.eggs)) == 0,
        }
        table = np.empty((len(self._rows), *ages.killed.shape))
        for (counts, _), row in self._rows.items():
            table[row] = per_fish[counts]
        return Measures(table, np.array([timing for _, timing in self._rows], float))
