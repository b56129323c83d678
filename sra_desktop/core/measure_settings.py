"""The parfile's sectors, its packages of measures, and its tagging and survey studies."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator

from sra_desktop.core.settings import Number, Section, Text, Whole, setting
from sra_desktop.core.uncertain import Uncertain
from sra_desktop.engine.priors import Prior
from sra_desktop.util.formatting import named_month

MAX_BAG = 1000


def _month_numbers(given: Any) -> Any:
    """Months as a list of numbers, where any are given by name, as in "Oct, Nov"."""
    months = re.findall(r"[^,;\s]+", given) if isinstance(given, str) else given
    if not isinstance(months, list):
        return given
    named = (named_month(month) if isinstance(month, str) else None for month in months)
    return [month if i is None else i + 1 for month, i in zip(months, named, strict=True)]


Months = Annotated[tuple[Whole, ...], BeforeValidator(_month_numbers)]


class NamedRecord(Section):
    name: Text = setting("Name", "As it should appear in tables.", "", empty="automatic")

    @property
    def given(self) -> set[str]:
        return {name for name, value in self if value not in (None, ())}


# fmt: off
class Sector(Section):
    name: Text = setting("Name", "Such as Recreational. It may be a catch column's, or a fleet's.")
    catch_share: Number | None = setting(
        "Share of the catch", "Of the kept catch today. The sectors' shares add up to 1.", None,
        least=0, most=1, empty="its column's, or the rest")
    released_share: Number = setting(
        "Share released", "Of the legal fish that it catches today.", 0.0, least=0, most=0.95)
    release_mortality: Number | None = setting(
        "Release mortality", "The share of its released fish that die.", None,
        least=0, most=1, empty="as for undersized fish")
    release_mortality_by_depth: tuple[Number, ...] = setting(
        "or by depth", "The release mortality in each band of depth.", (),
        least=0, most=1, more=True)
    share_by_depth: tuple[Number, ...] = setting(
        "Shares by depth", "Of its fish, in the same bands.", (), least=0, most=1, more=True)
    bag_file: Text | None = setting(
        "Creel table", "A table of kept, anglers: how many angler-days kept that many fish.", None,
        kind="file")
    mean_bag: Number | None = setting(
        "or mean bag", "Fish kept in an angler-day, with the blank days.", None,
        above=0, most=100, more=True)
    bag_sd: Number | None = setting(
        "Its spread", "The SD between angler-days.", None, above=0, most=100, more=True)


class Measure(Section):
    sector: Text | None = setting("Sector", "The one that it binds.", None, empty="all")
    bag_limit: Whole | None = setting(
        "Bag limit", "The most fish that an angler may keep in a day.", None, least=0, most=MAX_BAG)
    keep_fishing: Number = setting(
        "Keep fishing", "Of those who reach the bag limit, the share who go on and release.", 0.5,
        least=0, most=1, more=True)
    min_length_cm: Number | None = setting(
        "Minimum size", "In the same measure as today's legal size.", None,
        unit="cm", least=0, most=3000, empty="as today")
    max_length_cm: Number | None = setting(
        "Maximum size", "Zero means no limit.", None,
        unit="cm", least=0, most=3000, empty="as today")
    closed_share: Number | None = setting(
        "Share closed", "Of today's effort, by area or season.", None, least=0, most=1)
    closed_months: Months = setting(
        "Closed months", "In a monthly model, by name or number.", (), least=1, most=12, more=True)
    effort_moved: Number = setting(
        "Effort moved", "The share of the closed effort that goes elsewhere, or to open months.",
        0.5, least=0, most=1, more=True)
    effort_cut: Number | None = setting(
        "Cut in effort", "0.2 is a fifth less.", None, least=0, most=1, more=True)
    catch_cap_t: Number | None = setting(
        "Catch cap", "Fishing stops for the year once so much is kept.", None,
        unit="t", least=0, most=1e12, more=True)
    mesh_cm: Number | None = setting(
        "Mesh", "Of the gillnets.", None, unit="cm", least=1, most=60, empty="as today", more=True)
    compliance: Number = setting(
        "Compliance", "The share of fishing that obeys this measure.", 1.0,
        least=0, most=1, more=True)


class Package(NamedRecord):
    measures: tuple[Measure, ...] = setting("Measures", "They all apply at once.", ())


class Tagging(Section):
    tag_file: Text | None = setting(
        "Tags", "A table of year, released, returned. A year's returns are from kept fish, "
        "whenever they were tagged.", None, kind="file")
    reporting: Uncertain = setting(
        "Reporting", "The share of recaptured tags that are handed in.", Prior(0.4, 0.9),
        least=0.01, most=1)
    shedding: Uncertain = setting(
        "Shedding", "The share of tags lost in a year.", Prior(0.05, 0.2), least=0, most=0.9)
    mortality: Uncertain = setting(
        "Tagging mortality", "The share of fish that die of being tagged.", Prior(0.0, 0.2),
        least=0, most=0.9)


class SweptArea(Section):
    survey_file: Text | None = setting(
        "Swept-area survey", "A table of year, density_kg_km2, area_km2, cv, with a row for each "
        "stratum.", None, kind="file")
    catchability: Uncertain = setting(
        "Share caught", "Of the fishable stock in the gear's path.", Prior(0.3, 1.0),
        least=0.001, most=10)
    tow_cv: Number = setting(
        "CV between tows", "For planning a survey.", 1.5, above=0, most=20, more=True)


class Plan(Section):
    tags: tuple[Whole, ...] = setting(
        "Tags", "The sizes of tagging study to try.", (100, 500, 2000), least=0, most=10**7)
    tows: tuple[Whole, ...] = setting(
        "Tows", "The sizes of survey to try.", (25, 100, 400), least=0, most=10**6)
    ages: tuple[Whole, ...] = setting(
        "Fish aged", "The sizes of age sample to try.", (200,), least=0, most=10**6)
    years: tuple[Whole, ...] = setting(
        "Years of waiting", "For more points of the index.", (2, 5), least=0, most=30)
    cost_per_tag: Number | None = setting("Cost of a tag", "In any currency.", None, above=0)
    cost_per_tow: Number | None = setting("Cost of a tow", "", None, above=0)
    cost_per_age: Number | None = setting("Cost of an age", "", None, above=0)
    cost_per_year: Number | None = setting("Cost of waiting a year", "", None, above=0)
# fmt: on
