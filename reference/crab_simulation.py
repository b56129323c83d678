"""Practice crab fisheries with a known truth, from a plain NumPy twin of the monthly model."""

from dataclasses import dataclass, replace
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
MALE_SIZES = "[legal_size]\n" + LEGAL_SIZES.splitlines(keepends=True)[-1]
TOP = 'format = 1\nmodel = "crab-monthly"\ndatafile = "crabs.csv"\npractice_data = true\n'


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
    weather: np.ndarray | float = 1.0  # a factor on each month's catchability

    @property
    def legal_cm(self) -> np.ndarray:
        later = self.step >= 12 * 2006 + 4
        return np.array([13 + (self.step >= 12 * 1996) + later, 13 + later])

    def recent_fishing_mortality(self, years: int = 10) -> np.ndarray:
        fishing = self.catchability[:, self.step % 12] * self.effort * self.weather
        return fishing[:, -12 * years :].sum(axis=1) / years

    def expected(self) -> tuple[np.ndarray, np.ndarray]:
        """Harvest and its mean width, by sex and month."""
        harvest, width, _ = self._caught()
        return harvest, width

    def _caught(self) -> np.ndarray:
        """Those, and the kilograms. The start is settled by brute force."""
        mean = self.linf * (1 - np.exp(-0.8 * AGE_YEARS))
        vulnerable = 1 / (1 + np.exp(-1.7 * (mean - 13.9) / 1.6))
        share = np.exp(self.concentration * np.cos(2 * np.pi * (np.arange(1, 13) - self.peak) / 12))
        year = (self.step + 4) // 12 - (self.step[0] + 4) // 12
        legal, out = self.legal_cm, np.zeros((3, 2, len(self.step)))
        effort = self.effort * self.weather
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
                fishing = self.catchability[sex, month] * effort[t] * exposed[size]
                total = fishing + self.natural_mortality / 12
                caught, alive = (
                    numbers * fishing / total * -np.expm1(-total),
                    numbers * np.exp(-total),
                )
                a, b = ((2e-4, 2.979), (8e-6, 3.655))[sex]
                out[:2, sex, t] = caught.sum(), caught @ width[size] / (caught.sum() or np.nan)
                out[2, sex, t] = caught @ (a * (10 * width[size]) ** b) / 1000
                numbers = np.append(0, alive[:-1])
                numbers[-1] += alive[-1]
        return out

    def write_logbook(
        self,
        folder: Path,
        rng: np.random.Generator,
        widths: bool,
        settings: str = "",
        rain: np.ndarray | None = None,
        last_years: int = 200,
    ) -> Path:
        """As an officer has it: kilograms and pot-lifts, with no rows for closed months."""
        _, width, kg = self._caught()
        columns = {"Year": self.step // 12, "Month": self.step % 12 + 1}
        columns["Catch (kg)"] = (kg.sum(axis=0) * rng.lognormal(0, 0.2, len(self.step))).round()
        columns["Pot lifts"] = (1e6 * self.effort).round()
        if widths:
            measured = width[1] + rng.normal(0, 0.3, len(self.step))
            columns["width_male_cm"] = np.maximum(measured, self.legal_cm[1] + 0.001)
        columns |= {} if rain is None else {"rain": rain}
        table = np.column_stack(list(columns.values()))
        table = table[(self.effort > 0) & (self.step > self.step[-1] - 12 * last_years)]
        np.savetxt(folder / "crabs.csv", table, "%.10g", ",", header=",".join(columns), comments="")
        sizes = LEGAL_SIZES if self.catchability[0].any() else MALE_SIZES
        (folder / "crabs.par").write_text(TOP + sizes + settings, encoding="utf-8")
        return folder / "crabs.par"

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
        (folder / "crabs.par").write_text(TOP + LEGAL_SIZES + settings, encoding="utf-8")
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


def males_only(truth: Truth) -> Truth:
    return replace(truth, catchability=truth.catchability * [[0], [1]])


def with_rain(
    truth: Truth, rng: np.random.Generator, on_recruits: float, on_catchability: float
) -> tuple[Truth, np.ndarray]:
    """The truth with these effects of one SD of rain, and the rain. Recruits follow a year on."""
    month, year = truth.step % 12, (truth.step + 4) // 12 - (truth.step[0] + 4) // 12
    wet_season = 20 + 300 * np.maximum(np.cos(np.pi * (month - 1) / 6), 0)
    rain = wet_season * rng.gamma(8, 1 / 8, year[-1] + 1)[year] * rng.gamma(4, 1 / 4, len(year))
    anomaly = rain - np.array([rain[month == m].mean() for m in range(12)])[month]
    totals = np.bincount(year, anomaly)
    recruits = truth.recruits * np.exp(on_recruits * np.append(0, totals[:-1]) / totals.std())
    weather = np.exp(on_catchability * anomaly / anomaly.std())
    return replace(truth, recruits=recruits, weather=weather), rain.round(1)
