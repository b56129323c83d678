"""From the effects of cells to an index, with standard errors by the delta method."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats


@dataclass(frozen=True, eq=False)
class Index:
    value: Floats  # with a mean of 1
    se: Floats  # of its log
    effect: Floats  # its log, less that of the first period
    effect_se: Floats


def _se(jacobian: Floats, covariance: Floats) -> Floats:
    return np.asarray(np.sqrt(np.maximum(((jacobian @ covariance) * jacobian).sum(axis=1), 0)))


def combined(weights: Floats, effects: Floats, covariance: Floats) -> Index:
    """The index by period: the sum over cells of weight * exp(effect).

    `weights` is by period and cell. Errors are relative to the mean of the series, so that the
    first period has one too and none depends on which period is first.
    """
    parts = weights * np.exp(effects - effects.max())
    total = parts.sum(axis=1)
    jacobian = parts / total[:, None]
    return Index(
        total / total.mean(),
        _se(jacobian - parts.sum(axis=0) / total.sum(), covariance),
        np.log(total / total[0]),
        _se(jacobian - jacobian[0], covariance),
    )
