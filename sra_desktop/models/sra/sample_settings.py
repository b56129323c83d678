"""The settings that name an SRA's age and length samples, and say how to read them."""

from typing import Literal

from sra_desktop.core.settings import Number, Section, Text, Whole, setting


# fmt: off
class SampleFiles(Section):
    age_file: Text | None = setting(
        "Age samples", "A table of year, age, count, from the kept catch.", None, kind="file")
    age_weight: Number = setting(
        "Weight of ages", "Multiplies the counts. Fish caught together are alike, so a sample is "
        "seldom worth more than 50 independent fish.", 1.0,
        least=0, most=1000, original="Age distn weight")
    min_age: Whole = setting(
        "Youngest age fitted", "Younger fish in the samples are ignored.", 1,
        unit="years", least=1, original="Min age fit")
    last_age: Literal["automatic", "plus_group", "exact"] = setting(
        "Last age in the samples", "A plus group holds all older fish too. Automatic: it is one if "
        "it is marked, as 20+ is, or if fish pile up in it.", "automatic", more=True)
    length_file: Text | None = setting(
        "Length samples", "A table of year, length_cm (the bin's lower edge), count.", None,
        kind="file")
    length_weight: Number = setting(
        "Weight of lengths", "Multiplies the counts, as for ages.", 1.0,
        least=0, most=1000, original="Size distn weight")
# fmt: on
