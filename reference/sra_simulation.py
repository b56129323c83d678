"""Practice stocks with a known truth, simulated by the NumPy baseline and not by the product."""

from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import tomlkit

from reference import sra_numpy

SETTINGS: dict[str, dict[str, Any]] = {
    "biology": {
        "growth_k": 0.2,
        "growth_linf_cm": 100,
        "weight_kg_at_100cm": 10,
        "maturity_length_cm": 55,
        "max_age": 20,
    },
    "vulnerability": {"age50": 3, "age95": 4.5},
    "recruitment": {"sd": 0.5},
    "priors": {"msy_t": [250, 1200], "umsy": [0.05, 0.35], "survival": [0.72, 0.85]},
    "fit": {"index_variance": 0.04},
}

# Settings for a study of the posterior alone. They spare the refits that a call needs.


@dataclass(frozen=True)
class Fishery:
    catch_t: np.ndarray
    index_years: int  # the last so many
    changes: dict[str, dict[str, Any]]  # to SETTINGS

    def write(self, folder: Path, index: np.ndarray | None = None) -> Path:
        sections = {name: values | self.changes.get(name, {}) for name, values in SETTINGS.items()}
        top = {"format": 1, "model": "sra", "datafile": "stock.csv", "practice_data": True}
        top["assumptions"] = "original"  # the truth is drawn from these priors and no others
        (folder / "stock.par").write_text(tomlkit.dumps(top | sections), encoding="utf-8")
        lines = ["year,catch,cpue"]
        for t, catch in enumerate(self.catch_t):
            seen = index is not None and t >= len(self.catch_t) - self.index_years
            lines.append(f"{1950 + t},{catch:.6g},{f'{index[t]:.6g}' if seen else ''}")
        (folder / "stock.csv").write_text("\n".join(lines), encoding="utf-8")
        return folder / "stock.par"

    def simulate(
        self, folder: Path, rng: np.random.Generator, egg_ratio: float | None = None
    ) -> tuple[Path, SimpleNamespace]:
        """A parfile with a simulated index, and the surviving draw from the prior behind it.

        With `egg_ratio`, the draw is the one of many that ends nearest to it.
        """
        model = sra_numpy.load(self.write(folder))
        run = sra_numpy.prior_trials(model, rng, 30_000 if egg_ratio else 200)
        alive = np.flatnonzero(run.alive)
        i = alive[np.abs(run.egg_ratio[alive] - egg_ratio).argmin() if egg_ratio else 0]
        noise = rng.lognormal(0, model.index_variance**0.5, len(self.catch_t))
        truth = {name: values[..., i] for name, values in vars(run).items()}
        return self.write(folder, truth["biomass_t"] * noise), SimpleNamespace(**truth)


def catches(*corners: tuple[int, float]) -> np.ndarray:
    """Straight lines through (year, tonnes), from year 0."""
    years, tonnes = zip(*corners, strict=True)
    return np.interp(np.arange(years[-1] + 1), years, tonnes)
