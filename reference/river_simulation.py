"""A barramundi fishery in plain NumPy, for practice data, tests and the recovery study.

It shares no code with the engine. It keeps every monthly age from 12 to 384, has a full growth
matrix for each month, and works in millimetres, with the constants of the Fitzroy River model.
"""

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import stats

DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
# From July, as every monthly array here is.
SPAWNING = np.array([0, 0, 0.1, 0.2, 0.2, 0.2, 0.2, 0.1, 0, 0, 0, 0])
FISHING = np.array([0.07, 0.08, 0.08, 0.09, 0, 0, 0, 0.23, 0.19, 0.12, 0.08, 0.06])
MEDIAN_FLOW_ML = 1000 * np.array([4, 2.5, 2, 4, 15, 70, 220, 400, 180, 45, 18, 8])
AGES = np.arange(12, 385)
SHORT, LONG = (16, 5), (30, 30)  # years of catch rates and of samples. The Fitzroy had the short


def river(rng: np.random.Generator, years: int) -> np.ndarray:
    """Megalitres by month: wet and dry years, seasons and months, and some with no flow at all."""
    seasons = np.repeat(rng.normal(0, 0.9, (years, 5)), [2, 3, 3, 3, 1], axis=1)
    noise = rng.normal(0, 0.5, (years, 1)) + seasons + rng.normal(0, 0.7, (years, 12))
    return (MEDIAN_FLOW_ML * np.exp(noise) - 1000).clip(0).round().ravel()


@functools.cache
def _gamma_points(cv: float) -> np.ndarray:
    points = stats.gamma.ppf((np.arange(400) + 0.5) / 400, cv**-2)
    return points / points.mean()


@dataclass
class Truth:
    last_year: int
    discharge_ml: np.ndarray
    yearly_rate: np.ndarray  # the sum of each year's monthly harvest rates
    errors: np.ndarray  # of log recruitment, less half their variance
    r0: float = 200_000
    summer: float = 0.45
    spring: float = 0.3
    steepness: float = 0.7
    sd: float = 0.3
    class_mm: int = 10

    def __post_init__(self) -> None:
        self.effects = np.array([self.summer, self.spring])
        self.step = 12 * self.last_year + 6 + np.arange(-len(self.discharge_ml), 0)
        edges = np.arange(300, 1831, self.class_mm)
        self.length = length = (edges[1:] + edges[:-1]) / 2
        self.weight_t = 2e-8 * length**2.9526 / 1000
        self.legal = (np.minimum(edges[1:], 1200) - np.maximum(edges[:-1], 580)).clip(
            0
        ) / self.class_mm
        mature = 1 / (1 + np.exp(13.19 - 0.02 * length))
        female = 1 / (1 + np.exp(-np.log(19) * (length - 950) / 60))
        self.eggs = mature * female * 0.3089 * np.exp(0.0035 * length)
        entering = np.diff(stats.norm.cdf(edges, 350, 40))
        self.entering = entering / entering.sum()

    def selectivity(self, month: int) -> np.ndarray:
        small, large = (
            np.exp(-((self.length - 5.203 * mesh) ** 2) / (2 * 0.619 * mesh**2))
            for mesh in (152.4, 203.2)
        )
        both = np.select(
            [self.length < 5.203 * 152.4, self.length > 5.203 * 203.2], [small, large], 1
        )
        return both if month < 4 else small

    def growth(self, month: int, flow: float) -> np.ndarray:
        """From each class (a row) to each. A fish between two centres is shared between them."""
        k = 0.07 + 0.01 * max(np.log(flow + 1e-9) - 6.92, 0)
        end, days = DAYS.cumsum()[(month + 6) % 12], DAYS[(month + 6) % 12]
        season = (
            1.06 * k * np.sin(2 * np.pi * (np.array([end - days, end]) - 17.91) / 365) / (2 * np.pi)
        )
        gain = (1830 - self.length) * max(0, 1 - np.exp(-k * days / 365 + season[0] - season[1]))
        count, source = len(gain), np.arange(len(gain))[:, None]
        place = source + np.outer(gain, _gamma_points(0.5)) / self.class_mm
        matrix = np.zeros(count**2)
        for target, share in (place // 1, 1 - place % 1), (place // 1 + 1, place % 1):
            cell = source * count + target.clip(0, count - 1).astype(int)
            matrix += np.bincount(cell.ravel(), share.ravel(), count**2)
        return matrix.reshape(count, count) / place.shape[1]

    def unfished(self) -> tuple[np.ndarray, float]:
        """Numbers by age and length on 1 July, before that month's recruits; and a year's eggs."""
        median = np.median(self.discharge_ml.reshape(-1, 12), axis=0)
        matrices = [self.growth(month, flow) for month, flow in enumerate(median)]
        numbers, eggs = np.zeros((len(AGES), len(self.length))), 0.0
        for entry in np.flatnonzero(SPAWNING):
            fish = self.r0 * SPAWNING[entry] * self.entering
            for age in range(len(AGES)):
                month = (entry + age) % 12
                numbers[age] += fish * (month == 0)
                eggs += SPAWNING[month] * fish @ self.eggs
                fish = np.exp(-0.025) * fish @ matrices[month]
        return numbers, eggs

    def anomalies(self) -> np.ndarray:
        by_year = self.discharge_ml.reshape(-1, 12)
        summer, spring = (
            stats.zscore(np.log1p(by_year[:, m : m + 3].sum(axis=1)), ddof=1) for m in (5, 2)
        )
        return np.vstack([[0, 0], np.c_[summer, spring][:-1]])

    def realised_effects(self, years: np.ndarray) -> np.ndarray:
        """What a regression would find if it knew these years' recruits exactly."""
        flows = np.c_[np.ones(len(years)), self.anomalies()[years]]
        return np.linalg.lstsq(flows, self.errors[years])[0][1:] + self.effects

    @functools.cached_property
    def past(self) -> dict[str, np.ndarray]:
        """By month, but for the eggs. Ages are whole years, and go up on 1 January."""
        (numbers, e0), h = self.unfished(), self.steepness
        alpha, beta = e0 * (1 - h) / (4 * h * self.r0), (5 * h - 1) / (4 * h * self.r0)
        strength, eggs = np.exp(self.anomalies() @ self.effects + self.errors), [e0]
        found = {name: [] for name in ("legal_t", "catch_t", "lengths", "ages")}
        for t, flow in enumerate(self.discharge_ml):
            year, month = divmod(t, 12)
            if month == 0:
                recruits = eggs[-1] / (alpha + beta * eggs[-1]) * strength[year]
                eggs.append(0.0)
            numbers[0] = recruits * SPAWNING[month] * self.entering
            eggs[-1] += SPAWNING[month] * numbers.sum(axis=0) @ self.eggs
            selected, rate = self.selectivity(month), self.yearly_rate[year] * FISHING[month]
            kept = numbers * selected * self.legal
            years_old = year - (t - AGES) // 12 - (month < 6)
            found["lengths"].append(kept.sum(axis=0))
            found["ages"].append(np.bincount(years_old, kept.sum(axis=1), 35))
            found["legal_t"].append(kept.sum(axis=0) @ self.weight_t)
            found["catch_t"].append(rate * found["legal_t"][-1])
            alive = np.exp(-0.025) * (1 - (0.1 + 0.9 * self.legal) * selected * rate)
            numbers[1:] = (numbers[:-1] * alive) @ self.growth(month, flow)
        return {name: np.array(v) for name, v in found.items()} | {
            "egg_ratio": np.array(eggs[1:]) / e0
        }

    def tables(
        self, rng: np.random.Generator | None, years: tuple[int, int] = SHORT
    ) -> dict[str, str]:
        """As CSV, with these last years of catch rates and of samples. No `rng`, no error."""
        past, months = self.past, np.arange(len(self.step))
        left = len(months) - months
        cpue = past["legal_t"] * np.where(left <= 60, 1.5, 1.0)
        cpue *= rng.lognormal(0, 0.25, len(cpue)) if rng else 1
        seen = (left <= 12 * years[0]) & (past["catch_t"] > 0)
        when = [f"{step // 12},{step % 12 + 1}" for step in self.step]
        rows = {
            "catch": ["year,month,catch_t,cpue"]
            + [
                f"{when[t]},{past['catch_t'][t]:.5g},{f'{cpue[t]:.5g}' * int(seen[t])}"
                for t in months
            ],
            "discharge": ["year,month,discharge_ml"]
            + [f"{when[t]},{self.discharge_ml[t]:.0f}" for t in months],
            "lengths": ["year,month,length_cm,count"],
            "ages": ["year,month,age,count"],
        }
        for t in months[(left <= 12 * years[1]) & np.isin(months % 12, (3, 7))]:
            lengths = past["lengths"][t].reshape(-1, 30 // self.class_mm).sum(axis=1)
            for name, fish, bins in (
                ("lengths", lengths, range(30, 183, 3)),
                ("ages", past["ages"][t], range(35)),
            ):
                share = fish / fish.sum()
                counts = rng.multinomial(150, share) if rng else (150 * share).round(4)
                rows[name] += [f"{when[t]},{b},{n}" for b, n in zip(bins, counts, strict=True) if n]
        return {name: "\n".join(lines) + "\n" for name, lines in rows.items()}

    def write(self, folder: Path, rng: np.random.Generator, years: tuple[int, int]) -> Path:
        for name, text in self.tables(rng, years).items():
            (folder / f"{name}.csv").write_bytes(text.encode())
        (folder / "river.par").write_text(
            'format = 1\nmodel = "river-flow"\ndatafile = "catch.csv"\npractice_data = true\n'
            '[river]\ndischarge_file = "discharge.csv"\n'
            '[samples]\nlength_file = "lengths.csv"\nage_file = "ages.csv"\n'
            f"[recruitment]\nsd = {self.sd}\n[growth]\nclass_width_cm = {self.class_mm / 10}\n"
            f"[fishery]\ncatchability_changes = [{self.last_year - 4}]\n",
            encoding="utf-8",
        )
        return folder / "river.par"


def random_truth(rng: np.random.Generator, years: int = 61, **given: float) -> Truth:
    """Fishing grows through the first half, to a level that differs from fishery to fishery."""
    sd = given.get("sd", Truth.sd)
    rate = np.interp(np.arange(years), [0, years / 2], [0.02, rng.uniform(0.12, 0.35)])
    rate *= rng.lognormal(0, 0.15, years)
    return Truth(2005, river(rng, years), rate, rng.normal(-(sd**2) / 2, sd, years), **given)
