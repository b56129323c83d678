"""Compiling the kernels, or reading them from the cache, ahead of a run."""

import functools

import numpy as np

from sra_desktop.engine.arrays import Integers
from sra_desktop.engine.inference.ridge import load_ridge_kernels
from sra_desktop.engine.inference.sample import load_diagnostics
from sra_desktop.engine.integrated.matching_kernels import (
    Block,
    Matched,
    SdStretch,
    match_region,
    stretch_anomalies,
)
from sra_desktop.engine.integrated.model import Evaluator, Model
from sra_desktop.engine.integrated.outcomes import outcomes_of
from sra_desktop.engine.integrated.parameters import Parameter, Parameters
from sra_desktop.engine.integrated.projection import Future
from sra_desktop.engine.integrated.stepping import IntegratedFutures, terminals
from sra_desktop.engine.integrated.stock import Biology, Gears, Region, Samples, Series, Years
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.simd.lane_arrays import zeros


def _toy() -> Model:
    """The smallest model, with one parameter in every slot. Only its arrays' types matter."""
    one, square = np.ones(1), np.ones((1, 1))

    def slots(*shape: int) -> Integers:
        return np.zeros(shape, np.int64)

    biology = Biology(
        age=one,
        edge_cm=np.ones(2),
        weight_t=one,
        output=np.ones((3, 1, 1, 1)),
        growth=slots(1, 8),
        slots=slots(6),
        spawning_growth=0.0,
        fishing_growth=0.0,
        sex_change=False,
        scale_is_biomass=False,
    )
    years = Years(
        *(slots(1, 1), slots(1, 1), square, slots(1, 2), slots(1), one, one, one, 0.0, slots(1)),
        *(one, one, False, 1.0, 0, 1, np.ones(2)),
    )
    region = Region(
        biology,
        Gears(slots(1), slots(1, 4), one, square, square, one),
        years,
        Series(slots(1), slots(1), slots(1), one, slots(1, 3), square, square, square, square),
        Samples(slots(0, 6), slots(0, 4), one[:0], one[:0], square, slots(1, 2)),
        slots(1),
    )
    return Model(Parameters((Parameter("", Prior(0.5, 0.5)),), 0), (region,))


@functools.cache
def load_kernels() -> None:
    with np.errstate(all="ignore"):
        outcomes_of(_toy(), np.zeros((0, 1)))


@functools.cache
def load_chain_kernels() -> None:
    """Load the kernels of the chains' coordinates, and their diagnostics."""
    evaluator, none = Evaluator(_toy()), np.zeros(0, np.int64)
    block, (region, work) = Block._make(zeros(2) for _ in Block._fields), next(evaluator.parts())
    stretch_anomalies(SdStretch(0, -1, np.zeros(0), 1.0, 0.0, np.zeros(0)), block)
    matched = Matched(np.zeros((2, 1, 1)), none, none, np.zeros(0), 1.0)
    block = block._replace(linear=zeros(3))
    match_region(matched, block, region.biology, region.years, evaluator.values, *work[:2])
    load_ridge_kernels()
    load_diagnostics()


@functools.cache
def load_loop_kernel() -> None:
    one = np.ones(1)
    with np.errstate(all="ignore"):
        future = Future(_toy(), np.zeros((0, 1)), np.zeros((1, 1, 1)), 0.0)
        IntegratedFutures(terminals(future, [one], [one[None]]), (0, 0), one, 1, one).open_year(0)
