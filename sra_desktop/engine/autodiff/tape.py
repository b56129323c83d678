"""A function of arrays, recorded once, that can then be run and differentiated at many points.

The function is written for one point, in NumPy. It cannot branch on its inputs or change an array
in place. Outside it, every input and output has a last axis for the points.
"""

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.autodiff import program as kernels
from sra_desktop.engine.autodiff.program import Columns, Folded, Places, Program, program_of
from sra_desktop.engine.autodiff.tracing import ONE, Array, Recording
from sra_desktop.engine.simd.lane_arrays import zeros
from sra_desktop.engine.simd.lanes import WIDTH

Named = Mapping[Any, Array]
PROGRAMS_KEPT = 4  # of each tape. The largest take 50 MB each


def _program(
    folded: Folded, outputs: Named, *names: Any, for_gradient: bool
) -> tuple[Program, Places, Floats]:
    nodes = np.concatenate([np.ravel(outputs[name]) for name in names])
    return *program_of(folded, nodes, for_gradient), folded.scale[nodes, None]


class Tape:
    """A function from named arrays of these shapes to named arrays. Threads may share it."""

    def __init__(
        self, function: Callable[[Named], Named], shapes: Mapping[Any, tuple[int, ...]]
    ) -> None:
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
        kernels.replay(self._program, self._held, columns, self._values, Columns(self._places, out))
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
        kernels.replay_with_gradient(self._program, self._held, columns, *self._memory, self._scale)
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
