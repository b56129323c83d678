"""Ordinary least squares with 95% intervals."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.laplace import delta_errors


def t_95(df: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(df, 0.975))


@dataclass(frozen=True)
class Regression:
    coefficients: Floats
    covariance: Floats
    df: int

    @classmethod
    def of(cls, design: Floats, response: Floats) -> "Regression":
        """The fit of a design, which needs full rank and more rows than columns."""
        inverse = np.linalg.pinv(design)
        residual = response - design @ (inverse @ response)
        df = len(response) - design.shape[1]
        return cls(inverse @ response, residual @ residual / df * inverse @ inverse.T, df)

    def predict(self, design: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean for each row, with its interval."""
        mean = design @ self.coefficients
        margin = t_95(self.df) * delta_errors(design, self.covariance)
        return mean, mean - margin, mean + margin
