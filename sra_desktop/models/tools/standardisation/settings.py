"""The settings of a CPUE standardisation."""

from typing import Literal

from sra_desktop.core.settings import (
    Flag,
    LogbookSettings,
    Number,
    PlainRun,
    Section,
    Text,
    Whole,
    setting,
)
from sra_desktop.models.tools.logbook import LogbookColumns

Kind = Literal["factor", "continuous", "log", "lunar"]


# fmt: off
class GlmColumns(LogbookColumns):
    region: Text = setting(
        "Region", "The heading of the region, for a region-year index.", "region", more=True)


class TermSetting(Section):
    column: Text = setting(
        "Column", "Its heading. Join headings with a colon for an interaction: month:zone.")
    kind: Kind = setting(
        "Kind", "A factor has an effect for each value. Continuous has a slope, log a slope on "
        "the log of the value, and lunar four waves from a column of dates.", "factor")
    bin_width: Number | None = setting(
        "Bin width", "Makes a factor of numbers, each rounded down to a multiple of this.", None,
        above=0, empty="no bins", when=("kind", "factor"))
    degree: Whole = setting(
        "Degree", "Of a continuous or log term: 1 is a line, 2 a parabola.", 1, least=1, most=4,
        when=("kind", "continuous", "log"))


class Region(Section):
    name: Text = setting("Name", "As it is written in the datafile.")
    weight: Number = setting(
        "Weight", "Such as its area of habitat. Only the ratios matter.", least=0)


class GlmSettings(Section):
    family: Literal["lognormal", "gamma", "quasi-poisson", "quasi-negative-binomial"] = setting(
        "Family", "How catches scatter. Only the quasi families take zero catches.", "lognormal")
    index: Literal["year", "year-month", "region-year"] = setting(
        "Index by", "What has an abundance of its own.", "year")
    terms: tuple[TermSetting, ...] = setting(
        "Terms", "What else changes catch rates, in the order in which to add them.", ())
    regions: tuple[Region, ...] = setting(
        "Region weights", "How a region-year index combines its regions.", (), more=True)
    effort_offset: Flag = setting(
        "Effort offset", "Catch is proportional to effort. Turn it off to fit effort as a term.",
        True, more=True)
    shape: Number | None = setting(
        "Shape", "The quasi-negative-binomial's phi, in the unit of the catch.", None,
        least=1e-6, most=1e12, more=True, empty="estimated")


class Species(Section):
    column: Text = setting("Column", "The heading of its catch; or its name, if it has rows.")


class Zeros(Section):
    associated: tuple[Species, ...] = setting(
        "Associated species", "A row without the target species is a zero catch if it has one of "
        "these, and is otherwise left out.", ())
    leave_out: Flag = setting(
        "Leave out zeros", "Fit only the rows with some catch. This can hide a decline.", False)


class StandardisationSettings(LogbookSettings):
    columns: GlmColumns = setting("Columns")
    glm: GlmSettings = setting("GLM")
    zeros: Zeros = setting("Zero catches", more=True)
    run: PlainRun = setting("Run")
# fmt: on
