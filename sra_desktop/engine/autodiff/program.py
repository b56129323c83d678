"""A recording as a program, and the kernels that replay it forwards and backwards in the lanes.

Every instruction is f(constant + sum of c x + sum of c x y).

Making it folds the constants, drops what no output needs, and merges chains of sums and products
into that form.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.engine.autodiff import tracing
from sra_desktop.engine.autodiff.tracing import ADD, INPUT, MULTIPLY, ONE, Nodes
from sra_desktop.engine.jit import inline, kernel, routine
from sra_desktop.engine.simd.lane_arrays import LaneArray, in_lanes
from sra_desktop.engine.simd.lane_math import exp, log, maximum
from sra_desktop.engine.simd.lanes import WIDTH, Lanes, full, rows, sqrt, where

Places = NDArray[np.uint32]


class Program(NamedTuple):
    """Instructions in order. The first are ONE and the inputs, which have no terms."""

    op: NDArray[np.uint8]
    constant: NDArray[Any]
    floor: NDArray[Any]  # of AT_LEAST
    ends: Places  # (instructions, 2): one past its last plain term, and one past its last product
    factors: Places  # (terms, 2): the places of the values that a term multiplies
    weight: NDArray[Any]  # by term
    place: Places  # where each one writes its value
    slot: Places  # and where its adjoint is summed
    start: int  # the first after the inputs

    def in_precision(self, dtype: type) -> "Program":
        numbers = {name: getattr(self, name).astype(dtype) for name in ("constant", "floor")}
        return self._replace(weight=self.weight.astype(dtype), **numbers)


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


@kernel
def _gather_terms(
    folded: Folded, needed: Flags, number: Places, waiting: Nodes, by: Floats, program: Program
) -> None:
    """Fill each instruction's terms, by opening the nodes beneath it that have no instruction."""
    nodes, constant, base, scale = folded
    terms = 0
    for root in range(len(needed)):
        n = number[root]
        for products in range(2 * needed[root]):
            waiting[0], by[0], count = root, 1.0, int(nodes[0, root] != INPUT)
            while count:
                count -= 1
                i, c = waiting[count], by[count]
                op, a, b = nodes[0, i], nodes[1, i], nodes[2, i]
                if i == ONE:
                    program.constant[n] += 0.0 if products else c
                elif i != root and needed[i]:
                    program.factors[terms, 0], program.factors[terms, 1] = number[i], ONE
                    program.weight[terms] = c
                    terms += 1 - products
                elif op == MULTIPLY:
                    program.factors[terms, 0] = number[base[a]]
                    program.factors[terms, 1] = number[base[b]]
                    program.weight[terms] = c * constant[i] * scale[a] * scale[b]
                    terms += products
                else:
                    if op == ADD:
                        waiting[count], by[count] = base[b], c * constant[i] * scale[b]
                        count += 1
                    waiting[count], by[count] = base[a], c * scale[a]
                    count += 1
            program.ends[n, products] = terms


@kernel
def _share_slots(program: Program, taken: int, spare: Places) -> None:
    """Give each value a slot from its making to its last use, so that few are needed at once.

    The inputs and the outputs already have the first slots.
    """
    slot, count = program.slot, 0
    for i in range(len(slot) - 1, program.start - 1, -1):
        for k in range(program.ends[i - 1, 1], program.ends[i, 1]):
            for side in range(2):
                j = program.factors[k, side]
                if j != ONE and not slot[j]:
                    slot[j] = spare[count - 1] if count else taken
                    taken, count = taken + (count == 0), max(count - 1, 0)
        spare[count], count = slot[i], count + 1


def program_of(folded: Folded, outputs: Nodes, keeps_all: bool) -> tuple[Program, Places]:
    """The program that works out these nodes, and the places of their bases' values.

    A gradient needs every value kept. Otherwise they share slots, and so stay in the cache.
    """
    op, uses = folded.nodes[0], np.zeros_like(folded.base)
    uses[folded.base[outputs]] = 2
    _count_uses(folded.nodes, folded.base, uses)
    needed = (uses > 1) | ((uses == 1) & (op > MULTIPLY)) | (op == INPUT)
    number, count = (np.cumsum(needed) - 1).astype(np.uint32), int(needed.sum())
    most, start = 2 * np.count_nonzero(uses) + 1, int((op == INPUT).sum())
    program = Program(
        *(op[needed].astype(np.uint8), np.zeros(count), folded.constant[needed]),
        *(np.zeros((count, 2), np.uint32), np.empty((most, 2), np.uint32), np.empty(most)),
        *(np.arange(count, dtype=np.uint32), np.zeros(count, np.uint32), start),
    )
    _gather_terms(folded, needed, number, np.empty(most, np.int32), np.empty(most), program)
    terms, places = program.ends[-1, 1], number[folded.base[outputs]]
    program = program._replace(
        factors=program.factors[:terms].copy(), weight=program.weight[:terms].copy()
    )
    lasting = np.union1d(np.arange(start), places)
    program.slot[lasting] = np.arange(len(lasting))
    _share_slots(program, len(lasting), np.empty(count, np.uint32))
    if keeps_all:
        return program, places
    shared = program._replace(factors=program.slot[program.factors], place=program.slot)
    return shared, program.slot[places]


class Columns(NamedTuple):
    """Values by point, and their places in a program."""

    places: Places
    values: NDArray[Any]  # (places, a multiple of WIDTH)


@inline
def _argument(program: Program, i: int, value: LaneArray) -> Lanes:
    total = full(value, program.constant[i])
    for k in range(program.ends[i - 1, 1], program.ends[i, 0]):
        total += program.weight[k] * value[program.factors[k, 0]]
    for k in range(program.ends[i, 0], program.ends[i, 1]):
        total += program.weight[k] * value[program.factors[k, 0]] * value[program.factors[k, 1]]
    return total


@routine
def _forward(program: Program, value: LaneArray) -> None:
    for i in range(program.start, len(program.op)):
        x, op = _argument(program, i, value), program.op[i]
        if op <= tracing.MULTIPLY:
            pass
        elif op == tracing.EXP:
            x = exp(x)
        elif op == tracing.RECIPROCAL:
            x = 1.0 / x
        elif op == tracing.AT_LEAST:
            x = maximum(x, program.floor[i])
        elif op == tracing.LOG:
            x = where(x > 0.0, log(x), np.nan)
        elif op == tracing.SQRT:
            x = sqrt(x)
        else:
            x = where(x > 0.0, full(x, 1.0), 0.0)
        value[program.place[i]] = x


@inline
def _backward(program: Program, value: LaneArray, adjoint: LaneArray) -> None:
    """Pass the last instruction's adjoint back to the inputs, and leave all the others zero."""
    slot = program.slot
    for i in range(len(slot) - 1, program.start - 1, -1):
        slope, op = adjoint[slot[i]], program.op[i]
        adjoint[slot[i]] = full(value, 0.0)
        if op <= tracing.MULTIPLY:
            pass
        elif op == tracing.EXP:
            slope *= value[i]
        elif op == tracing.RECIPROCAL:
            slope = -slope * value[i] * value[i]
        elif op == tracing.AT_LEAST:
            slope = where(value[i] > program.floor[i], slope, 0.0)
        elif op == tracing.LOG:
            slope /= _argument(program, i, value)
        elif op == tracing.SQRT:
            slope *= 0.5 / value[i]
        else:
            continue
        for k in range(program.ends[i - 1, 1], program.ends[i, 0]):
            adjoint[slot[program.factors[k, 0]]] += program.weight[k] * slope
        for k in range(program.ends[i, 0], program.ends[i, 1]):
            a, b, share = program.factors[k, 0], program.factors[k, 1], program.weight[k] * slope
            adjoint[slot[a]] += share * value[b]
            adjoint[slot[b]] += share * value[a]


@inline
def _load(columns: Columns, first: int, value: LaneArray) -> None:
    block = rows(columns.values, first % columns.values.shape[1])
    for i in range(len(columns.places)):
        value[columns.places[i]] = block[i]


@kernel
def replay(
    program: Program, held: Columns, given: Columns, values: NDArray[Any], out: Columns
) -> None:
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
    program: Program,
    held: Columns,
    given: Columns,
    values: NDArray[Any],
    adjoints: NDArray[Any],
    scale: float,
) -> None:
    """Replace the given inputs by the gradient of the last instruction times `scale`."""
    value, adjoint = in_lanes(values), in_lanes(adjoints)
    for first in range(0, given.values.shape[1], WIDTH):
        _load(held, first, value)
        _load(given, first, value)
        _forward(program, value)
        for i in range(program.start):
            adjoint[i] = full(value, 0.0)
        adjoint[program.slot[-1]] = full(value, scale)
        _backward(program, value, adjoint)
        block = rows(given.values, first)
        for i in range(len(given.places)):
            block[i] = adjoint[given.places[i]]
