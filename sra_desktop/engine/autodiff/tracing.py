"""Arrays that record the NumPy arithmetic that is done on them, and special functions of them.

A traced array holds only the numbers of its nodes, so indexing and joining record nothing.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from sra_desktop.engine.arrays import Floats

Array: TypeAlias = Any  # a number, a NumPy array or a traced one
Nodes = NDArray[np.int32]

# A node has operands a and b, and a constant c. ADD is a + c b, MULTIPLY is c a b, AT_LEAST is the
# larger of a and c, and the rest are functions of a.
INPUT, ADD, MULTIPLY, EXP, LOG, RECIPROCAL, SQRT, AT_LEAST, IS_POSITIVE = range(9)
ONE = 0  # the node that holds 1
HALVINGS = 8
DEEPEST_TAIL = 46.0  # in logs; deeper ones would be subnormal in single precision, which is slow


class Recording:
    """The nodes so far. The first is ONE."""

    def __init__(self) -> None:
        self._blocks: list[tuple[Nodes, NDArray[np.float64]]] = []
        self.size = 0
        self.add(INPUT, ONE)

    def add(self, op: int, a: Array, b: Array = ONE, c: Array = 1.0) -> "Traced":
        """New nodes, one for each element of the broadcast operands."""
        shape = np.broadcast(a, b, c).shape
        operands, constants = np.empty((3, *shape), np.int32), np.empty(shape)
        operands[0], operands[1], operands[2], constants[...] = op, a, b, c
        self._blocks.append((operands.reshape(3, -1), constants.ravel()))
        first, self.size = self.size, self.size + constants.size
        return Traced(self, np.arange(first, self.size, dtype=np.int32).reshape(shape))

    def inputs(self, shape: tuple[int, ...]) -> "Traced":
        return self.add(INPUT, np.full(shape, ONE))

    def nodes(self, x: Array) -> Nodes:
        return (x if isinstance(x, Traced) else self.add(MULTIPLY, ONE, ONE, x)).nodes

    def arrays(self) -> tuple[Nodes, NDArray[np.float64]]:
        """The nodes' operations and operands, as three rows, and their constants."""
        operands, constants = zip(*self._blocks, strict=True)
        return np.concatenate(operands, axis=1), np.concatenate(constants)


class Traced(NDArrayOperatorsMixin):
    """An array whose values are not yet known."""

    def __init__(self, recording: Recording, nodes: Nodes) -> None:
        self.recording, self.nodes = recording, nodes

    @property
    def shape(self) -> tuple[int, ...]:
        return self.nodes.shape

    @property
    def T(self) -> "Traced":
        return Traced(self.recording, self.nodes.T)

    def __len__(self) -> int:
        return len(self.nodes)

    def __bool__(self) -> bool:
        raise TypeError("a tape cannot branch on a parameter: use np.where or np.maximum")

    def __array__(self, *_: object, **__: object) -> NDArray[Any]:
        raise TypeError("a traced array has no values: join several with np.stack")

    def __getitem__(self, index: Any) -> "Traced":
        return Traced(self.recording, self.nodes[index])

    def reshape(self, *shape: Any) -> "Traced":
        return Traced(self.recording, self.nodes.reshape(*shape))

    def _running(self, op: int) -> "Traced":
        """Running sums or products along the last axis: each new node takes the one before it."""
        first, rest = self.nodes[..., :1], self.nodes[..., 1:]
        before = np.arange(rest.size).reshape(rest.shape) + (self.recording.size - 1)
        before[..., :1] = first
        later = self.recording.add(op, before, rest).nodes
        return Traced(self.recording, np.concatenate([first, later], axis=-1))

    def sum(self, axis: int | None = None) -> Array:
        nodes = self.nodes.ravel() if axis is None else np.moveaxis(self.nodes, axis, -1)
        if not nodes.size:
            return np.zeros(nodes.shape[:-1])
        return Traced(self.recording, nodes)._running(ADD)[..., -1]

    def cumprod(self, axis: int) -> "Traced":
        nodes = Traced(self.recording, self.nodes.swapaxes(axis, -1))._running(MULTIPLY).nodes
        return Traced(self.recording, nodes.swapaxes(axis, -1))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Array, **more: Any) -> Any:
        if method != "__call__" or ufunc not in _UFUNCS or more:
            return NotImplemented
        return _UFUNCS[ufunc](self.recording, *operands)

    def __array_function__(self, function: Any, _types: Any, args: Any, keywords: Any) -> Any:
        if function in (np.concatenate, np.stack):
            parts = [self.recording.nodes(part) for part in args[0]]
            return Traced(self.recording, function(parts, *args[1:], **keywords))
        return _FUNCTIONS[function](*args) if function in _FUNCTIONS else NotImplemented


def _operand(x: Array) -> tuple[Array, Array]:
    """An operand as nodes, and a constant that multiplies them."""
    return (x.nodes, 1.0) if isinstance(x, Traced) else (ONE, x)


def _add(recording: Recording, x: Array, y: Array, sign: float = 1.0) -> Traced:
    if not isinstance(x, Traced):
        x, y, sign = y if sign > 0 else -y, x, 1.0
    nodes, constant = _operand(y)
    return recording.add(ADD, x.nodes, nodes, sign * constant)


def _multiply(recording: Recording, x: Array, y: Array) -> Traced:
    (a, of_a), (b, of_b) = _operand(x), _operand(y)
    return recording.add(MULTIPLY, a, b, of_a * of_b)


def _maximum(recording: Recording, x: Array, y: Array) -> Array:
    x, y = (x, y) if isinstance(x, Traced) else (y, x)
    if isinstance(y, Traced):
        return y + np.maximum(x - y, 0.0)
    return recording.add(AT_LEAST, x.nodes, ONE, y)


def _matmul(_recording: Recording, x: Array, y: Array) -> Array:
    if len(y.shape) == 1:
        return (x * y).sum(-1)
    return (x[..., None] * (y if len(x.shape) == 1 else y[..., None, :, :])).sum(-2)


def _function(op: int) -> Callable[[Recording, Traced], Traced]:
    return lambda recording, x: recording.add(op, x.nodes)


def _interp(x: Array, knots: NDArray[Any], heights: Sequence[float]) -> Array:
    along = np.clip((x[..., None] - knots[:-1]) / np.diff(knots), 0.0, 1.0)
    return heights[0] + (along * np.diff(heights)).sum(-1)


_UFUNCS: dict[np.ufunc, Callable[..., Array]] = {
    np.add: _add,
    np.subtract: lambda recording, x, y: _add(recording, x, y, -1.0),
    np.multiply: _multiply,
    np.divide: lambda _, x, y: x * (np.reciprocal(y) if isinstance(y, Traced) else 1.0 / y),
    np.negative: lambda _, x: x * -1.0,
    np.square: lambda _, x: x * x,
    np.exp: _function(EXP),
    np.log: _function(LOG),
    np.reciprocal: _function(RECIPROCAL),
    np.sqrt: _function(SQRT),
    np.maximum: _maximum,
    np.minimum: lambda _, x, y: -np.maximum(-x, -y),
    np.greater: lambda recording, x, y: recording.add(IS_POSITIVE, (x - y).nodes),
    np.less: lambda _, x, y: y > x if isinstance(y, Traced) else np.greater(y, x),
    np.matmul: _matmul,
}
_FUNCTIONS: dict[Any, Callable[..., Array]] = {
    np.where: lambda mask, yes, no: mask * yes + (1.0 - mask) * no,  # so both must be finite
    np.clip: lambda x, low, high: np.minimum(np.maximum(x, low), high),
    np.interp: _interp,
}


def cos(angle: Array) -> Array:
    """The cosine of up to 50 radians, by a series for a small angle that is then doubled."""
    square, versine = np.square(angle * 0.5**HALVINGS), 0.0
    for n in range(10, 0, -2):
        versine = square / (n * (n - 1)) * (1 - versine)
    for _ in range(HALVINGS):
        versine = 2 * versine * (2 - versine)
    return 1 - versine


@functools.cache
def _mills_series() -> Floats:
    """Chebyshev coefficients of P(Z > z) / phi(z) / t, in 2 t - 1, where t = 3 / (3 + z)."""
    from scipy.special import erfcx

    def ratio(x: Array) -> Array:
        t = (x + 1) / 2
        return math.sqrt(math.pi / 2) * erfcx((3 / t - 3) / math.sqrt(2)) / t

    return np.asarray(np.polynomial.chebyshev.chebinterpolate(ratio, 22))


def normal_cdf_and_hazard(z: Array) -> tuple[Array, Array]:
    """Phi(z), and phi(z) / Phi(z), to about twelve digits."""
    t = 3 / (3 + np.maximum(z, -z))
    twice, later, latest = 4 * t - 2, 0.0, 0.0
    for coefficient in _mills_series()[:0:-1]:  # Clenshaw's recurrence
        later, latest = coefficient + twice * later - latest, later
    mills = t * (_mills_series()[0] + 0.5 * twice * later - latest)
    density = np.exp(np.maximum(-0.5 * z * z, -DEEPEST_TAIL)) / math.sqrt(2 * math.pi)
    tail, is_above = density * mills, z > 0
    return np.where(is_above, 1 - tail, tail), np.where(is_above, density / (1 - tail), 1 / mills)
