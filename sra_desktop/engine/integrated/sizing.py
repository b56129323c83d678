"""Finding the size of stock that is fished just so hard.

Under known catches, the sizes that fit the data lie on a thin curved ridge beside those that
crash, and chains can only creep along it. So chains move in a region's pressure, the log of the
root mean square of its fishing rates, and its size is solved for. Pressure falls as size rises.
"""

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.integrated.model import Machine, Model
from sra_desktop.engine.integrated.stock import BY_CATCH, SCALE
from sra_desktop.engine.lanes import WIDTH

TOLERANCE = 1e-3  # in pressure
NEAR = 0.03  # the point before must be this near too, for the slope between them to be true
MOST_STEPS = 80


class Sizing:
    """For the regions whose size is estimated, and that have known catches."""

    def __init__(self, model: Model) -> None:
        self.machine, places = Machine(model), []
        self._rates: list[tuple[Floats, Floats]] = []
        for region, work in self.machine.parts():
            place = model.parameters.place(int(region.life.slots[SCALE]))
            known = (region.years.drive == BY_CATCH).ravel()
            if place is not None and known.any():
                places.append(place)
                self._rates.append((known / known.sum(), work.paths.rate))
        self.places: Integers = np.array(places, np.int64)

    def _run(self) -> Floats:
        self.machine.run()
        return np.array([weight @ (rate * rate) for weight, rate in self._rates]).reshape(-1, WIDTH)

    def pressures(self, points: Floats) -> Floats:
        found = [self._run() for _ in self.machine.blocks(points)]
        return 0.5 * np.log(np.hstack(found)[:, : points.shape[1]])

    def solve(self, block: Floats, pressure: Floats, slope: Floats) -> Floats:
        """Change the block's sizes from guesses to those under these pressures, and run it.

        Returns ln |d size / d pressure|, or minus infinity where no size within the bounds will
        do. `slope` is a first guess at -d pressure / d size. The method is the secant's, on a
        measure that is nearly straight in size, with halving when that leaves its bracket.
        """
        size, wanted = block[self.places], np.exp(pressure)
        low, high = np.full(size.shape, -1.0), np.full(size.shape, 2.0)
        slope, before, last = slope + 0 * size, np.nan * size, np.nan * size
        found = lost = np.zeros(size.shape, bool)
        self.machine.load(block)
        for _ in range(MOST_STEPS):
            miss = wanted / np.sqrt(self._run()) - 1
            slope = np.where(found | np.isnan(last), slope, (miss - last) / (size - before))
            found = found | ((abs(miss) < TOLERANCE) & (abs(last) < NEAR) & (slope > 0))
            low, high = np.where(miss < 0, size, low), np.where(miss < 0, high, size)
            lost = ~found & ((low >= 1) | (high <= 0) | (high - low < 1e-14) | np.isnan(miss))
            if (found | lost).all():
                break
            step = size - (miss + np.copysign(1e-7, miss)) / slope
            halved = np.clip((low + high) / 2, size - 0.1, size + 0.1)
            step = np.where((step > low) & (step < high), step, halved).clip(0, 1)
            before, last, size = size, miss, np.where(found | lost, size, step)
            block[self.places] = size
            self.machine.unpack(block)
        return np.asarray(np.where(found, -np.log(slope), -np.inf).sum(axis=0))
