"""A steady fishery of individual fish, which shares no code with the length-only model.

Each fish has its own Linf, and is followed in small steps of age until it dies.
"""

from dataclasses import dataclass

import numpy as np

STEPS_A_YEAR = 12


@dataclass(frozen=True)
class Fishery:
    f_over_m: float = 1.0
    length50_cm: float = 40.0
    length95_cm: float = 48.0
    linf_cm: float = 80.0
    growth_k: float = 0.2
    mortality: float = 0.3
    length_cv: float = 0.09
    maturity50_cm: float = 44.0
    maturity95_cm: float = 50.0

    def _lives(self, f_over_m: float, rng: np.random.Generator) -> tuple[float, np.ndarray]:
        """The eggs that 40,000 recruits lay, and the lengths of those that are caught."""
        linf = self.linf_cm * rng.normal(1, self.length_cv, 40_000)
        eggs, caught, age, step = 0.0, [], 0.0, 1 / STEPS_A_YEAR
        while len(linf):
            length = linf * -np.expm1(-self.growth_k * (age + step / 2))
            fishing = f_over_m * self.mortality * _rise(length, self.length50_cm, self.length95_cm)
            total = self.mortality + fishing
            mature = _rise(length, self.maturity50_cm, self.maturity95_cm)
            eggs += float(mature * length**3 @ (-np.expm1(-total * step) / total))
            dies = rng.random(len(linf)) > np.exp(-total * step)
            caught.append(length[dies & (rng.random(len(linf)) < fishing / total)])
            linf, age = linf[~dies], age + step
        return eggs, np.concatenate(caught)

    def sample(self, fish: int, seed: int) -> tuple[np.ndarray, float]:
        """The lengths of so many fish of the catch, and the true SPR."""
        rng = np.random.default_rng(seed)
        eggs, caught = self._lives(self.f_over_m, rng)
        return rng.choice(caught, fish), eggs / self._lives(0.0, rng)[0]


def _rise(length: np.ndarray, half: float, most: float) -> np.ndarray:
    return 1 / (1 + 19.0 ** ((half - length) / (most - half)))
