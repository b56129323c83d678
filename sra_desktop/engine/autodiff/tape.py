"""A function of arrays, recorded once, that kernels then run and differentiate at many points.

The function is written for one point, in NumPy. It cannot branch on its inputs or change an array
in place. Outside it, every input and output has a last axis for the points.

Every instruction is f(constant + sum of c x + sum of c x y). Making it folds the constants, drops
what no output needs, and merges chains of sums and products into that form.
"""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.engine.autodiff import tracing
from sra_desktop.engine.autodiff.tracing import ADD, INPUT, MULTIPLY, ONE, Array, Nodes, Recording
from sra_desktop.engine.jit import inline, kernel, routine
from sra_desktop.engine.simd.lane_arrays import LaneArray, in_lanes, zeros
from sra_desktop.engine.simd.lane_math import exp, log, maximum
from sra_desktop.engine.simd.lanes import WIDTH, Lanes, full, rows, sqrt, where

Places = NDArray[np.uint32]

# The steps that add c x y or c x to a running sum. Any other step is an operation of `tracing`,
# which ends an instruction by storing its function of that sum.
PRODUCT, PLAIN = 16, 17
NEXT = np.uint64(1)
Named = Mapping[Any, Array]
Shapes = Mapping[Any, tuple[int, ...]]
PROGRAMS_KEPT = 4  # of each tape. The largest take 50 MB each


class Program(NamedTuple):
    """Steps in order, after a blank one. The first places are those of ONE and the inputs."""

    op: NDArray[np.uint8]
    a: Places  # of x, or of the value that an instruction makes
    b: Places  # of y
    weight: NDArray[Any]  # c, or the floor of AT_LEAST
    slot: Places  # by place: where its adjoint is summed
    start: int  # the first place after the inputs


@inline
def _of_constant(op: int, x: float, floor: float) -> float:
    if op == tracing.EXP:
        return math.exp(min(x, 708.0))
    if op == tracing.LOG:
        return float(np.log(x))
    if op == tracing.SQRT:
        return float(np.sqrt(x))
    if op == tracing.AT_LEAST:
        return floor if x < floor else x
    return 1.0 / x if op == tracing.RECIPROCAL else 1.0 * (x > 0)


@kernel
def _fold(nodes: Nodes, constant: Floats, base: Nodes, scale: Floats) -> None:
    """Write each node as scale x base, where a constant's base is ONE."""
    for i in range(len(constant)):
        op, a, b, c = nodes[0, i], nodes[1, i], nodes[2, i], constant[i]
        base[i], scale[i] = i, 1.0
        if op == MULTIPLY and (base[a] == ONE or base[b] == ONE):
            base[i], scale[i] = max(base[a], base[b]), c * scale[a] * scale[b]
        elif op == ADD and (base[a] == base[b] or scale[a] == 0):
            base[i], scale[i] = base[b], scale[a] + c * scale[b]
        elif op == ADD and c * scale[b] == 0:
            base[i], scale[i] = base[a], scale[a]
        elif op > MULTIPLY and base[a] == ONE:
            base[i], scale[i] = ONE, _of_constant(op, scale[a], c)
        if scale[i] == 0:
            base[i] = ONE


@kernel
def _count_uses(nodes: Nodes, base: Nodes, uses: Nodes) -> None:
    """Count a node's uses as a term once, and its uses as a factor twice."""
    for i in range(len(uses) - 1, 0, -1):
        if uses[i]:
            uses[base[nodes[1, i]]] += 2 if nodes[0, i] == MULTIPLY else 1
            uses[base[nodes[2, i]]] += 2 if nodes[0, i] == MULTIPLY else 1


class Folded(NamedTuple):
    """A recording's nodes, each of which is also scale x base."""

    nodes: Nodes
    constant: Floats
    base: Nodes
    scale: Floats

    @classmethod
    def of(cls, nodes: Nodes, constant: Floats) -> "Folded":
        folded = cls(nodes, constant, np.empty_like(nodes[0]), np.empty_like(constant))
        _fold(*folded)
        return folded


@inline
def _put(program: Program, k: int, op: int, a: int, b: int, weight: float) -> int:
    program.op[k], program.a[k], program.b[k], program.weight[k] = op, a, b, weight
    return k + 1


@kernel
def _write_steps(
    folded: Folded, needed: Flags, number: Places, waiting: Nodes, by: Floats, program: Program
) -> int:
    """Write each instruction, by opening the nodes beneath it that have none. Count the steps."""
    nodes, constant, base, scale = folded
    k = _put(program, 0, INPUT, ONE, ONE, 0.0)
    for root in range(len(needed)):
        if not needed[root] or nodes[0, root] == INPUT:
            continue
        waiting[0], by[0], count, offset = root, 1.0, 1, 0.0
        while count:
            count -= 1
            i, c = waiting[count], by[count]
            op, a, b = nodes[0, i], nodes[1, i], nodes[2, i]
            if i == ONE:
                offset += c
            elif i != root and needed[i]:
                k = _put(program, k, PLAIN, number[i], ONE, c)
            elif op == MULTIPLY:
                weight = c * constant[i] * scale[a] * scale[b]
                k = _put(program, k, PRODUCT, number[base[a]], number[base[b]], weight)
            else:
                waiting[count], by[count] = base[a], c * scale[a]
                count += 1
                if op == ADD:
                    waiting[count], by[count] = base[b], c * constant[i] * scale[b]
                    count += 1
        if offset:
            k = _put(program, k, PLAIN, ONE, ONE, offset)
        k = _put(program, k, max(nodes[0, root], MULTIPLY), number[root], ONE, constant[root])
    return k


@kernel
def _share_slots(program: Program, taken: int, spare: Places) -> None:
    """Give each value a slot from its making to its last use, so that few are needed at once.

    The inputs and the outputs already have the first slots.
    """
    slot, count = program.slot, 0
    for k in range(len(program.op) - 1, 0, -1):
        if program.op[k] < PRODUCT:
            spare[count] = slot[program.a[k]]
            count += 1
            continue
        for j in program.a[k], program.b[k]:
            if j != ONE and not slot[j]:
                slot[j] = spare[count - 1] if count else taken
                taken, count = taken + (count == 0), max(count - 1, 0)


def _sharing_memory(program: Program, outputs: Places, for_gradient: bool) -> Places:
    """Fill each value's slot, and return its place. Both are shared, so as to stay in the cache.

    A gradient reads the factors of products and the results of functions again, so they are kept.
    """
    slot, lasting = program.slot, np.union1d(np.arange(program.start), outputs)
    slot[lasting] = np.arange(len(lasting))
    _share_slots(program, len(lasting), np.empty_like(slot))
    is_kept = np.zeros(len(slot), bool)
    if for_gradient:
        is_read = (program.op > MULTIPLY) & (program.op <= PRODUCT)
        is_kept[program.a[is_read]] = is_kept[program.b[is_read]] = True
        is_kept[: program.start] = False
    return np.where(is_kept, slot.max() + np.cumsum(is_kept), slot).astype(np.uint32)


def program_of(folded: Folded, outputs: Nodes, for_gradient: bool) -> tuple[Program, Places]:
    """The program that works out these nodes, and the places of their bases' values."""
    op, uses = folded.nodes[0], np.zeros_like(folded.base)
    uses[folded.base[outputs]] = 2
    _count_uses(folded.nodes, folded.base, uses)
    needed = (uses > 1) | ((uses == 1) & (op > MULTIPLY)) | (op == INPUT)
    number = (np.cumsum(needed) - 1).astype(np.uint32)
    slot, start = np.zeros(needed.sum(), np.uint32), int((op == INPUT).sum())
    most = 2 * np.count_nonzero(uses) + 2 * len(slot) + 1
    ops, weight = np.empty(most, np.uint8), np.empty(most)
    a, b = np.empty((2, most), np.uint32)
    stack = np.empty(most, np.int32), np.empty(most)
    count = _write_steps(folded, needed, number, *stack, Program(ops, a, b, weight, slot, start))
    ops, a, b, weight = ops[:count].copy(), a[:count], b[:count], weight[:count].copy()
    wanted = number[folded.base[outputs]]
    place = _sharing_memory(Program(ops, a, b, weight, slot, start), wanted, for_gradient)
    slot_by_place = np.zeros(place.max() + 1, np.uint32)
    slot_by_place[place] = slot
    return Program(ops, place[a], place[b], weight, slot_by_place, start), place[wanted]


class Columns(NamedTuple):
    """Values by point, and their places in a program."""

    places: Places
    values: NDArray[Any]  # (places, a multiple of WIDTH)


@inline
def _function(op: int, x: Lanes, floor: float) -> Lanes:
    if op == tracing.EXP:
        return exp(x)
    if op == tracing.RECIPROCAL:
        return 1.0 / x
    if op == tracing.AT_LEAST:
        return maximum(x, floor)
    if op == tracing.LOG:
        return where(x > 0.0, log(x), np.nan)
    return sqrt(x) if op == tracing.SQRT else where(x > 0.0, full(x, 1.0), 0.0)


@inline
def _chained(op: int, adjoint: Lanes, y: Lanes, floor: float) -> Lanes:
    """The adjoint of x, from that of y = f(x)."""
    if op == tracing.EXP:
        return adjoint * y
    if op == tracing.RECIPROCAL:
        return -adjoint * y * y
    if op == tracing.AT_LEAST:
        return where(y > floor, adjoint, 0.0)
    if op == tracing.LOG:
        return adjoint * exp(-y)
    return adjoint * 0.5 / y if op == tracing.SQRT else full(y, 0.0)


# The counters are unsigned and the loops are on the operations, so that numba adds no test for a
# negative index, and the compiler neither unrolls them nor jumps through a table at every step.
@routine
def _forward(program: Program, value: LaneArray) -> None:
    op, a, b, weight, _, _ = program
    k, x = NEXT, full(value, 0.0)
    while k < np.uint64(len(op)):
        while op[k] == PRODUCT:
            x += weight[k] * value[a[k]] * value[b[k]]
            k += NEXT
        while op[k] == PLAIN:
            x += weight[k] * value[a[k]]
            k += NEXT
        if op[k] < PRODUCT:
            value[a[k]] = x if op[k] == MULTIPLY else _function(op[k], x, weight[k])
            x = full(value, 0.0)
            k += NEXT


@routine
def _backward(program: Program, value: LaneArray, adjoint: LaneArray) -> None:
    """Pass the last value's adjoint back to the inputs, and leave all the others zero."""
    op, a, b, weight, slot, _ = program
    k, slope = np.uint64(len(op)) - NEXT, full(value, 0.0)
    while k:
        if op[k] < PRODUCT:
            slope = adjoint[slot[a[k]]]
            if op[k] != MULTIPLY:
                slope = _chained(op[k], slope, value[a[k]], weight[k])
            adjoint[slot[a[k]]] = full(value, 0.0)
            k -= NEXT
        while op[k] == PLAIN:
            adjoint[slot[a[k]]] += weight[k] * slope
            k -= NEXT
        while op[k] == PRODUCT:
            x, y, share = a[k], b[k], weight[k] * slope
            adjoint[slot[x]] += share * value[y]
            adjoint[slot[y]] += share * value[x]
            k -= NEXT


@inline
def _load(columns: Columns, first: int, value: LaneArray) -> None:
    block = rows(columns.values, first % columns.values.shape[1])
    for i in range(len(columns.places)):
        value[columns.places[i]] = block[i]


@kernel
def replay(program: Program, held: Columns, given: Columns, values: Floats, out: Columns) -> None:
    """Fill the outputs at each point. The held inputs are repeated as often as need be."""
    value = in_lanes(values)
    for first in range(0, out.values.shape[1], WIDTH):
        _load(held, first, value)
        _load(given, first, value)
        _forward(program, value)
        block = rows(out.values, first)
        for i in range(len(out.places)):
            block[i] = value[out.places[i]]


@kernel
def replay_with_gradient(
    program: Program, held: Columns, given: Columns, values: Floats, adjoints: Floats, scale: float
) -> None:
    """Replace the given inputs by the gradient of the last instruction times `scale`."""
    value, adjoint = in_lanes(values), in_lanes(adjoints)
    for first in range(0, given.values.shape[1], WIDTH):
        _load(held, first, value)
        _load(given, first, value)
        _forward(program, value)
        for i in range(program.start):
            adjoint[i] = full(value, 0.0)
        adjoint[program.slot[program.a[-1]]] = full(value, scale)
        _backward(program, value, adjoint)
        block = rows(given.values, first)
        for i in range(len(given.places)):
            block[i] = adjoint[given.places[i]]


def _program(
    folded: Folded, outputs: Named, *names: Any, for_gradient: bool
) -> tuple[Program, Places, Floats]:
    nodes = np.concatenate([np.ravel(outputs[name]) for name in names])
    return *program_of(folded, nodes, for_gradient), folded.scale[nodes, None]


class Tape:
    """A function from named arrays of these shapes to named arrays. Threads may share it."""

    def __init__(self, function: Callable[[Named], Named], shapes: Shapes) -> None:
        recording = Recording()
        inputs = {name: recording.inputs(shape) for name, shape in shapes.items()}
        with np.errstate(all="ignore"):
            self.outputs = {name: recording.nodes(x) for name, x in function(inputs).items()}
        self.inputs = {name: x.nodes for name, x in inputs.items()}
        folded = Folded.of(*recording.arrays())
        program = functools.partial(_program, folded, self.outputs)
        # The program for some outputs, their places in it, and the scales that they then need.
        self.program = functools.lru_cache(PROGRAMS_KEPT)(program)

    def columns(self, inputs: Named, dtype: type = float) -> Columns:
        """Inputs as the kernels take them. One with a single point holds for all."""
        count = max((np.shape(x)[-1] for x in inputs.values()), default=1)
        nodes = [self.inputs[name].ravel() for name in inputs]
        places = np.concatenate([np.zeros(0, int), *nodes]).astype(np.uint32)
        values, first = np.empty((len(places), count + -count % WIDTH), dtype), 0
        for part, x in zip(nodes, inputs.values(), strict=True):
            values[first : first + len(part), :count] = np.reshape(x, (len(part), np.shape(x)[-1]))
            first += len(part)
        values[:, count:] = values[:, count - 1 : count]
        return Columns(places, values)


def _memory(program: Program, dtype: type) -> Floats:
    values = zeros(len(program.slot), dtype=dtype)
    values[ONE] = 1
    return values


class Reader:
    """Works out some outputs of a tape, with some of its inputs held. Each thread needs one."""

    def __init__(self, tape: Tape, names: Sequence[Any] = (), held: Named | None = None) -> None:
        self._tape, self._names = tape, names or tuple(tape.outputs)
        self._program, self._places, self._scale = tape.program(*self._names, for_gradient=False)
        self._held, self._values = tape.columns(held or {}), _memory(self._program, float)

    def __call__(self, given: Named) -> dict[Any, Floats]:
        columns, count = self._tape.columns(given), max(np.shape(x)[-1] for x in given.values())
        out = np.empty((len(self._places), columns.values.shape[1]))
        replay(self._program, self._held, columns, self._values, Columns(self._places, out))
        out *= self._scale
        nodes = [self._tape.outputs[name] for name in self._names]
        ends = itertools.accumulate(np.size(part) for part in nodes)
        return {
            name: out[end - np.size(part) : end, :count].reshape(*np.shape(part), count)
            for name, part, end in zip(self._names, nodes, ends, strict=True)
        }


class Gradient:
    """The gradient of one output of a tape in one input, with the rest held. One to a thread."""

    def __init__(self, tape: Tape, output: Any, of: Any, held: Named, dtype: type = float) -> None:
        program, _, scale = tape.program(output, for_gradient=True)
        self._program = program._replace(weight=program.weight.astype(dtype))
        self._scale = float(scale[0, 0])
        self._tape, self._of, self._dtype = tape, of, dtype
        self._memory = _memory(program, dtype), zeros(program.slot.max() + 1, dtype=dtype)
        self.hold(held)

    def hold(self, held: Named) -> None:
        self._held = self._tape.columns(held, self._dtype)

    def __call__(self, points: Floats) -> Floats:
        columns = self._tape.columns({self._of: points}, self._dtype)
        replay_with_gradient(self._program, self._held, columns, *self._memory, self._scale)
        return columns.values[:, : points.shape[1]].astype(float)


def _square() -> Tape:
    return Tape(lambda x: {"y": x["x"] @ x["x"]}, {"x": (2,)})


@functools.cache
def load_kernels() -> None:
    """Compile the kernels that record and read any tape, or load them from the cache."""
    Reader(_square())({"x": np.ones((2, 1))})


@functools.cache
def load_gradient_kernels() -> None:
    for dtype in np.float32, float:
        Gradient(_square(), "y", "x", {}, dtype)(np.ones((2, 1)))
