from dataclasses import dataclass
from sra_desktop.engine.arrays import Floats
@dataclass(frozen=True)
class Path:
    power: float
    covariance: Floats
    leaps: int
    step_sizes: Floats
