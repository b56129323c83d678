"""Settings and a logbook, checked together: which rows are fitted, and on what."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.inputs import Inputs
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.columns import refuse
from sra_desktop.datafile.levels import Levels, level_key, levels
from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.models.tools.logbook import Logbook
from sra_desktop.models.tools.logbook_columns import column_named
from sra_desktop.models.tools.standardisation.settings import GlmSettings, StandardisationSettings
from sra_desktop.models.tools.standardisation.sources import (
    NamedTerm,
    Source,
    month_source,
    read_terms,
)
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import counted, listed

REGIONS = ("glm", "regions")


@dataclass(frozen=True, eq=False)
class GlmData:
    """The GLM's variables, with a value for every row of the datafile."""

    kept: Flags
    catch: Floats
    effort: Floats  # 1 where there is no offset
    index: tuple[Source, ...]  # the year, then any month or region
    terms: tuple[NamedTerm, ...]
    regions: Mapping[str, float]  # their weights, in the order of their levels


StandardisationInputs = Inputs[StandardisationSettings, GlmData]


def _region_weights(glm: GlmSettings, regions: Levels) -> dict[str, float]:
    names, weights = {level_key(name): name for name in regions.names}, {}
    for i, region in enumerate(glm.regions):
        name, key = names.get(level_key(region.name)), (*REGIONS, i, "name")
        if name is None:
            cure = f"The datafile has {listed(regions.names, 12)}: name one of them."
            raise InputError(f"no row is from {region.name!r}", cure, key=key)
        if name in weights:
            raise InputError(f"{name} is listed twice", "Remove one.", key=key)
        weights[name] = region.weight
    if lacking := [name for name in regions.names if name not in weights]:
        cure = "Give each region a name and a weight. A weight of 0 keeps it out of the index."
        raise InputError(f"there is no weight for {listed(lacking)}", cure, key=REGIONS)
    if not any(weights.values()):
        raise InputError("every weight is 0", "Give some region a weight.", key=REGIONS)
    return {name: weights[name] for name in regions.names}


def _index(
    book: Logbook, settings: StandardisationSettings
) -> tuple[tuple[Source, ...], dict[str, float]]:
    year, glm = Source("year", book.year.astype(float)), settings.glm
    if glm.index == "region-year":
        position = column_named(book.sheet, settings.columns.region, ("columns", "region"))
        regions = levels(book.sheet, position)
        return (year, Source(book.sheet.header[position], regions.number)), _region_weights(
            glm, regions
        )
    if glm.regions:
        book.notices.append("The region weights are not used, as the index is not region-year.")
    if glm.index == "year-month":
        return (year, month_source(book.sheet, ("glm", "index"))), {}
    return (year,), {}


def _infer_zeros(book: Logbook, settings: StandardisationSettings) -> None:
    key = ("zeros", "associated")
    if settings.zeros.leave_out or not settings.glm.family.startswith("quasi"):
        problem = "these give zero catches, which the other settings leave out or cannot fit"
        cure = "Use a quasi family with zeros.leave_out off, or remove the associated species."
        raise InputError(problem, cure, key=key)
    others = np.zeros(len(book.catch), bool)
    for i, species in enumerate(settings.zeros.associated):
        others |= book.catch_of(species.column, (*key, i, "column")) > 0
    book.catch = np.nan_to_num(book.catch)
    book.leave_out((book.catch == 0) & ~others, "neither the target nor an associated species")
    zeros = counted(int(np.count_nonzero(book.kept & (book.catch == 0))), "row")
    book.notices.append(f"Counted as zero catches: {zeros} with only associated species.")


def _settle_zeros(book: Logbook, settings: StandardisationSettings) -> None:
    if settings.zeros.associated:
        _infer_zeros(book, settings)
        return
    book.leave_out(np.isnan(book.catch), "an unknown catch")
    if settings.zeros.leave_out:
        book.leave_out(book.catch == 0, "a catch of zero")
    elif not settings.glm.family.startswith("quasi"):
        problem = f"the catch is 0, which the {settings.glm.family} family cannot fit"
        cure = "Use a quasi family for glm.family, or set zeros.leave_out to true."
        refuse(book.sheet, book.kept & (book.catch == 0), problem, cure)


def prepare(
    settings: StandardisationSettings, tables: Mapping[Key, Sheet]
) -> tuple[GlmData, list[str]]:
    glm = settings.glm
    modelled = [heading for term in glm.terms for heading in term.column.split(":")]
    if glm.index == "region-year":
        modelled.append(settings.columns.region)
    book = Logbook(tables["datafile",], settings.columns, settings.reading, modelled)
    index, regions = _index(book, settings)
    terms = read_terms(book, glm.terms, index)
    if glm.effort_offset:
        book.require_effort()
    for source in dict.fromkeys([*index, *(source for term in terms for source in term.sources)]):
        book.leave_out(np.isnan(source.values), f"no {source.heading}")
    _settle_zeros(book, settings)
    book.require_two_years()
    if glm.shape and glm.family != "quasi-negative-binomial":
        book.notices.append(f"The shape is not used by the {glm.family} family.")
    effort = book.effort if glm.effort_offset else np.ones(len(book.effort))
    return GlmData(book.kept, book.catch, effort, index, terms, regions), book.notices
