"""Settings that the crab models share."""

import re

import numpy as np

from sra_desktop.core.settings import Number, Section, Text, setting
from sra_desktop.datafile.dated import month_name
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.util.errors import InputError

SEXES = ("female", "male")
POT_LIFTS = {"pot-lifts": 1.0, "thousand pot-lifts": 1e3, "million pot-lifts": 1e6}


# fmt: off
class SizeLimit(Section):
    start: Text = setting("From", "The first month of this size, such as 2006-05.", key="from")
    cm: Number = setting("Width", "The least carapace width.", unit="cm", least=0, most=60)


class LegalSizes(Section):
    cm: Number | None = setting(
        "Legal size", "The least carapace width, in all years, of a sex that has no list below.",
        None, unit="cm", least=0, most=60, empty="none")
    female: tuple[SizeLimit, ...] = setting("Females' legal sizes", "In order of date.", ())
    male: tuple[SizeLimit, ...] = setting("Males' legal sizes", "In order of date.", ())


class Weights(Section):
    female_coefficient: Number = setting(
        "Female coefficient", "Grams = coefficient x (width in mm) ^ exponent.", 0.0002,
        above=0, most=1)
    female_exponent: Number = setting("Female exponent", "See above.", 2.979, least=1, most=5)
    male_coefficient: Number = setting(
        "Male coefficient", "As for females.", 0.000008, above=0, most=1)
    male_exponent: Number = setting("Male exponent", "As for females.", 3.655, least=1, most=5)

    @property
    def curves(self) -> tuple[tuple[float, float], ...]:
        female = self.female_coefficient, self.female_exponent
        return female, (self.male_coefficient, self.male_exponent)


class Effort(Section):
    effort_unit: Text | None = setting(
        "Effort is in", "The unit of the datafile's effort. Catchability is per this unit.", None,
        empty="its heading's", suggestions=lambda: list(POT_LIFTS))
# fmt: on


def legal_sizes(limits: LegalSizes, sex: str, step: Integers, needed: bool = True) -> Floats:
    """The legal size in each of these months. One that is not `needed` may be left out."""
    records, key, starts = getattr(limits, sex), ("legal_size", sex), list[int]()
    if not records and (limits.cm is not None or not needed):
        return np.full(step.shape, limits.cm or 0.0)
    for i, record in enumerate(records):
        date = re.fullmatch(r"(\d{4})-(0?[1-9]|1[0-2])", record.start.strip())
        if not date:
            problem = f"{record.start!r} is not a year and a month"
            raise InputError(problem, "Write it like 2006-05.", key=(*key, i, "from"))
        starts.append(12 * int(date[1]) + int(date[2]) - 1)
        if i and starts[-1] <= starts[-2]:
            cure = "List the sizes in order of date."
            raise InputError("it is not after the one before", cure, key=(*key, i, "from"))
    if not starts or starts[0] > step.min():
        problem = f"there is no legal size for {sex}s in {month_name(int(step.min()))}"
        cure = "Add one from then or earlier" if starts else "Give legal_size.cm, or list them here"
        raise InputError(problem, f"{cure}; 0 means no limit.", key=key)
    return np.array([record.cm for record in records])[np.searchsorted(starts, step, "right") - 1]
