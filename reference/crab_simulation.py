"""Practice crab fisheries with a known truth, from a plain NumPy twin of the monthly model."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import stats

AGE_YEARS = np.arange(12, 61) / 12
LEGAL_SIZES = """[legal_size]
female = [
    { from = "1983-01", cm = 13 },
    { from = "1996-01", cm = 14 },
    { from = "2006-05", cm = 15 },
]
male = [{ from = "1983-01", cm = 13 }, { from = "2006-05", cm = 14 }]
"""


@dataclass(frozen=True)
class Truth:
    step: np.ndarray  # 12 year + month from 0
    effort: np.ndarray
    recruits: np.ndarray  # for each year from September that the months touch
    catchability: np.ndarray  # by sex and calendar month
    linf: float = 19.0
    peak: float = 3.0
    concentration: float = 1.5
    natural_mortality: float = 1.0

    @property
    def legal_cm(self) -> np.ndarray:
        later = self.step >= 12 * 2006 + 4
        return np.array([13 + (self.step >= 12 * 1996) + later, 13 + later])

    def recent_fishing_mortality(self) -> np.ndarray:
        return (self.catchability[:, self.step % 12] * self.effort)[:, -120:].sum(axis=1) / 10

    def expected(self) -> tuple[np.ndarray, np.ndarray]:
        """Harvest and its mean width, by sex and month. The start is settled by brute force."""
        mean = self.linf * (1 - np.exp(-0.8 * AGE_YEARS))
        vulnerable = 1 / (1 + np.exp(-1.7 * (mean - 13.9) / 1.6))
        share = np.exp(self.concentration * np.cos(2 * np.pi * (np.arange(1, 13) - self.peak) / 12))
        year = (self.step + 4) // 12 - (self.step[0] + 4) // 12
        legal, out = self.legal_cm, np.zeros((2, 2, len(self.step)))
        cut = {size: (size - mean) / (0.08 * mean) for size in np.unique(legal)}
        exposed = {size: vulnerable * stats.norm.sf(z) for size, z in cut.items()}
        width = {
            size: stats.truncnorm.mean(z, np.inf, mean, 0.08 * mean) for size, z in cut.items()
        }
        settling = [(t, 0) for _ in range(40) for t in range(12)]
        for sex in 0, 1:
            numbers = np.zeros(len(mean))
            for t, cohort in [*settling, *enumerate(year)]:
                month, size = self.step[t] % 12, legal[sex, t]
                numbers[0] = self.recruits[cohort] * share[month] / share.sum() / 2
                fishing = self.catchability[sex, month] * self.effort[t] * exposed[size]
                total = fishing + self.natural_mortality / 12
                caught, alive = (
                    numbers * fishing / total * -np.expm1(-total),
                    numbers * np.exp(-total),
                )
                out[:, sex, t] = caught.sum(), caught @ width[size] / (caught.sum() or np.nan)
                numbers = np.append(0, alive[:-1])
                numbers[-1] += alive[-1]
        return out[0], out[1]

    def write(self, folder: Path, rng: np.random.Generator | None, settings: str = "") -> Path:
        """With the model's default errors, or with none. The first quarter has no widths."""
        harvest, width = self.expected()
        if rng:
            harvest = harvest * rng.lognormal(0, 0.2, harvest.shape)
            width = np.maximum(width + rng.normal(0, 0.3, width.shape), self.legal_cm + 0.001)
        width[:, : len(self.step) // 4] = np.nan
        table = np.column_stack(
            [self.step // 12, self.step % 12 + 1, self.effort, *harvest, *width]
        )
        header = "year,month,effort,harvest_female,harvest_male,width_female_cm,width_male_cm"
        np.savetxt(folder / "crabs.csv", table, "%.10g", ",", header=header, comments="")
        top = 'format = 1\nmodel = "crab-monthly"\ndatafile = "crabs.csv"\npractice_data = true\n'
        (folder / "crabs.par").write_text(top + LEGAL_SIZES + settings, encoding="utf-8")
        return folder / "crabs.par"


def random_truth(rng: np.random.Generator, first_year: int = 1983, last_year: int = 2010) -> Truth:
    step = np.arange(12 * first_year, 12 * (last_year + 1))

    def seasons(swing: float) -> np.ndarray:
        return np.exp(swing * np.cos(2 * np.pi * (np.arange(12) / 12 - rng.random())))

    growing = np.interp(step, step[[0, len(step) * 2 // 3, -1]], [0.01, 0.08, 0.065])
    effort = growing * seasons(0.4)[step % 12] * rng.lognormal(0, 0.1, len(step))
    return Truth(
        step,
        effort,
        3e6 * rng.lognormal(0, 0.4, last_year - first_year + 2),
        rng.uniform(0.7, 2.2) * np.array([seasons(0.7), seasons(0.4)]),
        linf=rng.uniform(18, 20.5),
        peak=rng.uniform(1, 12),
        concentration=rng.uniform(0.8, 2.5),
    )
