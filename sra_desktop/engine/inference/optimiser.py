"""The mode of a smooth posterior within bounds, and the Laplace approximation about it.

The gradient comes from central differences of the nll, so it is exact for any likelihood. The same
batch of points gives the information. A search is a generator, so that a window can watch each
step and stop between them.
"""

import functools
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats, Rng
from sra_desktop.engine.inference.problem import Batch, Bounds, Problem, derivatives
from sra_desktop.util.steps import Outcome, relayed

STEP = 1e-6  # of central differences
HESSIAN_STEP = 1e-4
TOLERANCE = 1e-6  # the log posterior still to be gained at which the search ends
ACCEPTABLE = 5e-3  # and up to which it has converged, if it can go no further
MAX_STEPS = 400
STALLED_STEPS, STALLED_GAIN = 15, 1e-3  # a search that gains less is crawling along a kink
# One batch tries each of these dampings, as multiples of the last that worked, at two lengths.
_DAMPINGS = np.tile(10.0 ** np.array([-4, -2, -1, -0.5, 0, 0.5, 1, 3]), 2)
_LENGTHS = np.repeat([1.0, 0.5], 8)

# Differences in the log posterior.
TIE = 0.05  # a later start must gain more than this to replace an earlier one
AGREEMENT = 0.25  # starts that end this close to the best agree with it
RIVAL = 2.0  # a different mode this close fits nearly as well
Z_95 = 1.959964
NUDGE = 1e-3  # the step of the delta method's differences, in SDs
# A direction that the data leave open gets a very large error, not a failure. The floor is also
# relative, or beside a crash the inverse may have no square root.
MIN_CURVATURE, MIN_CONDITION = 1e-8, 1e-12


@dataclass(frozen=True, eq=False)
class Mode:
    """Where a search stands, with the slope and curvature there."""

    point: Floats
    nll: float
    gradient: Floats  # zero for a fixed coordinate, as is its row of the information
    information: Floats
    bounds: Bounds
    converged: bool = False

    @classmethod
    def unmeasured(cls, point: Floats, bounds: Bounds, nll: float = np.inf) -> "Mode":
        return cls(point, nll, np.zeros(len(point)), np.zeros((len(point), len(point))), bounds)

    @property
    def at_bound(self) -> Flags:
        near = 1e-4 * (self.bounds.high - self.bounds.low)
        low, high = self.point <= self.bounds.low + near, self.point >= self.bounds.high - near
        return self.bounds.free & (low | high)

    @property
    def moving(self) -> Flags:
        """All but the coordinates that are fixed, or pressed against a bound."""
        low, high = self.point <= self.bounds.low, self.point >= self.bounds.high
        return self.bounds.free & ~((low & (self.gradient > 0)) | (high & (self.gradient < 0)))

    @property
    def largest_gradient(self) -> float:
        return float(np.abs(self.gradient[self.moving]).max(initial=0))


Searching = Generator[Mode, None, Outcome]  # yields each step, and returns its answer
Search = Searching[Mode]


def _hessian(problem: Problem, point: Floats) -> Floats:
    """Second differences of the nll, over the free coordinates."""
    free = problem.bounds.free

    def gradients(points: Floats) -> Floats:
        return np.transpose([derivatives(problem.nll, p, free, HESSIAN_STEP) for p in points.T])

    return derivatives(gradients, point, free, HESSIAN_STEP) if free.any() else np.zeros((0, 0))


def measure(problem: Problem, point: Floats, roughly: bool = False) -> Mode:
    """The nll, its gradient and the information at a point. The nll is infinite if any fails.

    Roughly, it takes differences on one side, and corrects the gradient by the information.
    """
    free, one_sided = problem.bounds.free, roughly and problem.working is not None
    step, count = STEP / 10 if one_sided else STEP, int(free.sum())
    steps = step * np.eye(len(point))[:, free]
    points = point[:, None] + np.c_[steps, -steps[:, : 0 if one_sided else None], 0 * point]
    back, span = (slice(-1, None), step) if one_sided else (slice(count, -1), 2 * step)
    gradient, information = np.zeros(len(point)), np.zeros((len(point), len(point)))
    with np.errstate(all="ignore"):
        if problem.working:
            nll, residuals = problem.working(points)
            jacobian = residuals[:, :count] - residuals[:, back]
            information[np.ix_(free, free)] = jacobian.T @ jacobian / span**2
        else:
            nll, information[np.ix_(free, free)] = problem.nll(points), _hessian(problem, point)
        gradient[free] = (nll[:count] - nll[back]) / span
        gradient -= one_sided * step / 2 * np.diag(information)
    if not np.isfinite(nll.sum() + information.sum()):
        return Mode.unmeasured(point, problem.bounds)
    return Mode(point, float(nll[-1]), gradient, information, problem.bounds)


def _damped_steps(mode: Mode, damping: float) -> tuple[Floats, float]:
    """Points to try, and the gain that a full step promises."""
    moving = mode.moving
    curvature, directions = np.linalg.eigh(mode.information[np.ix_(moving, moving)])
    along, curvature = directions.T @ mode.gradient[moving], np.abs(curvature)
    points = np.repeat(mode.point[:, None], len(_DAMPINGS), axis=1)
    shifts = along[:, None] / (curvature[:, None] + damping * _DAMPINGS)
    points[moving] -= directions @ shifts * _LENGTHS
    return mode.bounds.clip(points), float(along**2 @ (0.5 / (curvature + 1)))


def find_mode(
    problem: Problem, start: Floats, tolerance: float = TOLERANCE, steps: int = MAX_STEPS
) -> Search:
    """The search from one start. It ends at once, with an infinite nll, if that is impossible."""
    point, damping = problem.bounds.clip(start), 10.0
    heights = [np.inf] * STALLED_STEPS
    for _ in range(steps):
        mode = measure(problem, point, roughly=tolerance > 5 * TOLERANCE)
        if not np.isfinite(mode.nll):
            return mode
        points, promise = _damped_steps(mode, damping)
        heights.append(mode.nll)
        if promise < tolerance or heights[-1 - STALLED_STEPS] - mode.nll < STALLED_GAIN:
            break
        yield mode
        nll = problem.nll(points)
        while not nll.min() < mode.nll and damping < 1e12:
            damping *= 1e4
            points, _ = _damped_steps(mode, damping)
            nll = problem.nll(points)
        best = int(nll.argmin())
        if not mode.nll - nll[best] > (1e-2 * tolerance if promise < ACCEPTABLE else 0):
            break
        point, damping = points[:, best], max(damping * _DAMPINGS[best], 1e-2)
    return replace(mode, converged=promise < max(ACCEPTABLE, tolerance))


@dataclass(frozen=True)
class Starts:
    """The modes that the searches have ended at, and where any search under way stands."""

    modes: tuple[Mode, ...]
    current: Mode | None = None

    @property
    def best(self) -> Mode:
        """The best mode so far; before there is one, the search under way."""
        if not self.modes:
            assert self.current
            return self.current
        best = self.modes[0]
        for mode in self.modes:
            best = mode if mode.nll < best.nll - TIE else best
        return best

    @property
    def _gaps(self) -> Floats:
        nll = np.nan_to_num([mode.nll for mode in self.modes])
        return np.asarray(nll - nll.min())

    @property
    def agreeing(self) -> int:
        return int((self._gaps < AGREEMENT).sum())

    @property
    def has_rival(self) -> bool:
        return bool(((self._gaps >= AGREEMENT) & (self._gaps < RIVAL)).any())

    @property
    def confirmed(self) -> bool:
        """Whether the best search converged and a second start, if there was one, agrees."""
        return self.best.converged and self.agreeing >= min(2, len(self.modes))


def multistart(
    search: Callable[[Floats], Search], points: Iterable[Floats], done: tuple[Mode, ...] = ()
) -> Generator[Starts, None, Starts]:
    """A search from each point in turn, after any that are `done`."""
    for point in points:
        mode = yield from relayed(search(point), functools.partial(Starts, done))
        done = (*done, mode)
    return Starts(done)


def principal_axes(precision: Floats) -> tuple[Floats, Floats]:
    """The variance along each principal axis of a normal with this precision, and those axes."""
    curvature, directions = np.linalg.eigh(precision)
    floor = max(MIN_CURVATURE, MIN_CONDITION * curvature.max(initial=0))
    return 1 / np.maximum(curvature, floor), directions


def delta_errors(jacobian: Floats, covariance: Floats) -> Floats:
    """Standard errors of functions with a row of derivatives each: sqrt(diag(J C J'))."""
    return np.asarray(np.sqrt(np.maximum(((jacobian @ covariance) * jacobian).sum(axis=1), 0)))


@dataclass(frozen=True, eq=False)
class Laplace:
    """A normal distribution about a mode, whose covariance is axes @ axes'."""

    point: Floats
    axes: Floats  # (coordinates, axes); with no axes, nothing is uncertain
    bounds: Bounds

    @classmethod
    def at(cls, mode: Mode, dispersion: float = 1.0) -> "Laplace":
        """The approximation whose covariance is `dispersion` times the inverse information."""
        free = mode.bounds.free
        variance, directions = principal_axes(mode.information[np.ix_(free, free)])
        axes = np.zeros((len(free), len(variance)))
        axes[free] = directions * np.sqrt(dispersion * variance)
        return cls(mode.point, axes, mode.bounds)

    @classmethod
    def certain(cls, point: Floats, bounds: Bounds) -> "Laplace":
        return cls(point, np.zeros((len(point), 0)), bounds)

    @property
    def sd(self) -> Floats:
        """The standard error of each coordinate."""
        return np.asarray(np.linalg.norm(self.axes, axis=1))

    @property
    def _shortening(self) -> Floats:
        """How many times each axis is shortened for a nudge, so that an open one stays local."""
        return np.asarray(np.maximum(np.linalg.norm(self.axes, axis=0), 1))

    @property
    def nudged(self) -> Floats:
        """The mode, and then points a nudge up each axis, and a nudge down each."""
        steps = NUDGE * self.axes / self._shortening
        return np.asarray(self.point[:, None] + np.c_[0 * self.point, steps, -steps])

    def slopes(self, values: Floats) -> Floats:
        """The change in values for one SD along each axis, from those at the `nudged` points."""
        up, down = np.split(values[..., 1:], 2, axis=-1)
        return np.asarray((up - down) / (2 * NUDGE) * self._shortening)

    def standard_errors(self, outputs: Batch) -> Floats:
        return np.asarray(np.linalg.norm(self.slopes(outputs(self.nudged)), axis=-1))

    @functools.cached_property
    def _root(self) -> Floats:
        """The covariance's symmetric square root, whose draws change smoothly with the data."""
        left, sd, _ = np.linalg.svd(self.axes, full_matrices=False)
        return np.asarray(left * sd @ left[self.bounds.free].T)

    def draw(self, rng: Rng, tries: int = 100) -> Floats:
        """A point within the bounds. After so many tries outside them, it is moved to them."""
        for _ in range(tries):
            point = self.point + self._root @ rng.standard_normal(self._root.shape[1])
            point = np.where(self.bounds.free, point, self.point)
            if self.bounds.hold(point[:, None])[0]:
                break
        return self.bounds.clip(point)
