"""Hamiltonian chains on any posterior that a tape has recorded.

The tape takes a "point" and the "power" of the likelihood. It gives the log "prior" and
"likelihood", the model's own point as "natural", and the "guide" whose gradient the paths follow
in single precision. That is the tempered log posterior with its steep walls softened, which leaves
out the "unfelt" part of the prior. A path is accepted by the true density, in double precision.
"""

import functools
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.autodiff.tape import Gradient, Named, Reader, Tape
from sra_desktop.engine.inference.hmc import Path, Plan, leapfrog
from sra_desktop.engine.inference.sample import LOG_LIKELIHOOD, LOG_PRIOR
from sra_desktop.engine.simd.lanes import WIDTH

UNFELT, POINT = 2, 3  # rows of a state. After its point comes the model's own
NEWTON_STEPS, NUDGE = 20, 1e-6
# The plan of any target with such states, whose gradient is costly.
costly_plan = functools.partial(Plan, batches=2, unfelt=UNFELT, draws_per_ess=2.5)


def marked_impossible(states: Floats) -> Floats:
    """The states, with a log prior of -inf in any that holds a number which is not finite."""
    impossible = ~np.isfinite(states).all(axis=0)
    states[:POINT, impossible] = 0
    states[LOG_PRIOR, impossible] = -np.inf
    return states


@dataclass(frozen=True, eq=False)
class Taped:
    """A tape, and the values at which its other inputs are held."""

    tape: Tape
    held: Named

    def at(self, power: float) -> Named:
        return {**self.held, "power": np.array([power])}

    @property
    def terms(self) -> int:
        """The size of the guide's program, to which its time is in proportion."""
        return len(self.tape.program("guide", for_gradient=True)[0].weight)

    def read(self, points: Floats, *names: str) -> list[Floats]:
        return list(Reader(self.tape, names, self.at(1))({"point": points}).values())

    def gradient(self, power: float = 1, dtype: type = np.float32) -> Gradient:
        return Gradient(self.tape, "guide", "point", self.at(power), dtype)


class TapeIntegrator:
    """Scores points and follows paths, in its own memory."""

    def __init__(self, taped: Taped) -> None:
        self._taped, self._gradient = taped, taped.gradient()
        self._reader = Reader(taped.tape, ("prior", "likelihood", "unfelt", "natural"), taped.at(1))

    def score(self, points: Floats) -> Floats:
        *densities, natural = self._reader({"point": points}).values()
        states = np.vstack([np.empty((POINT, points.shape[1])), points, natural])
        states[[LOG_PRIOR, LOG_LIKELIHOOD, UNFELT]] = densities
        return marked_impossible(states)

    def follow(self, path: Path, points: Floats, momenta: Floats) -> tuple[Floats, Floats]:
        self._gradient.hold(self._taped.at(path.power))
        return leapfrog(self._gradient, path, points, momenta)


def summit(taped: Taped, point: Floats) -> tuple[Floats, Floats]:
    """The guide's nearest peak and its Laplace axes, by Newton's steps with a damping per lane."""
    gradient = taped.gradient(dtype=float)
    for _ in range(NEWTON_STEPS):
        slopes = gradient(point[:, None] + np.c_[0 * point, NUDGE * np.eye(len(point))])
        precision = np.nan_to_num(slopes[:, :1] - slopes[:, 1:]) / NUDGE
        values, vectors = np.linalg.eigh((precision + precision.T) / 2)
        damped = abs(values)[:, None] + np.r_[np.inf, np.geomspace(0.3, 1e5, WIDTH - 1)]
        tried = point[:, None] + vectors @ (vectors.T @ slopes[:, :1] / damped)
        height = np.fmax(taped.read(tried, "guide")[0], -np.inf)
        if not height.max() > height[0] + 0.1:
            break
        point = tried[:, height.argmax()]
    return point, vectors / np.sqrt(np.maximum(abs(values), 0.5))
