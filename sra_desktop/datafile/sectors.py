"""Which of a table's catch columns are sectors to be summed, and not totals or versions of one."""

import itertools
from difflib import get_close_matches

import numpy as np

from sra_desktop.datafile import vocabulary as known
from sra_desktop.datafile.numbers import to_number
from sra_desktop.datafile.roles import CATCHES, Column
from sra_desktop.datafile.stock_choice import SUM
from sra_desktop.datafile.units import COUNTS, WEIGHED, WEIGHTS, is_rate
from sra_desktop.datafile.yearly import YearlyTable
from sra_desktop.datafile.years import words
from sra_desktop.engine.arrays import Floats
from sra_desktop.util.formatting import listed

Sectors = dict[Column, Floats]


def _is_subtotal(column: Column, sectors: Sectors) -> bool:
    catch = np.nan_to_num(sectors[column])
    others = [np.nan_to_num(v) for c, v in sectors.items() if c is not column and np.nansum(v) > 0]
    groups = (g for size in range(2, 5) for g in itertools.combinations(others[:16], size))
    return any(np.allclose(sum(group), catch, rtol=0.005) for group in groups)


def _is_unlanded(column: Column) -> bool:
    return not (known.UNLANDED | {"dead"}).isdisjoint(words(column.heading))


def _is_named_as_the_whole(column: Column, sectors: Sectors) -> bool:
    """Whether it is headed as the total. Landings are not, beside only discards."""
    others = (other for other in sectors if other is not column)
    if known.KEPT & set(words(column.heading)) and all(
        known.DISCARDS & set(other.qualifier) or (other.given and _is_unlanded(other))
        for other in others
    ):
        return False
    return not column.qualifier or bool(known.TOTALS & set(column.qualifier))


def _others(column: Column, sectors: Sectors) -> Floats:
    return np.asarray(np.nansum([v for c, v in sectors.items() if c != column], axis=0))


def _adds_up(column: Column, sectors: Sectors) -> bool:
    others, catch = _others(column, sectors), np.nan_to_num(sectors[column])
    return np.allclose(others, catch, rtol=0.01, atol=1e-3 * np.max(others))


def is_total(column: Column, sectors: Sectors) -> bool:
    """Whether it is plainly the sum of the others."""
    beside_others = column in sectors and len(sectors) > 1
    return beside_others and _is_named_as_the_whole(column, sectors) and _adds_up(column, sectors)


def _is_the_main_catch(column: Column, sectors: Sectors) -> bool:
    """Whether the others are too small to stand for it, or are all such as discards."""
    lesser = known.SECTORS - {"commercial", "industrial"}
    extras = all(lesser & set(other.qualifier) for other in sectors if other != column)
    return extras or bool(2 * _others(column, sectors).sum() < np.nansum(sectors[column]))


def refuse_summed_total(table: YearlyTable, parts: Sectors) -> None:
    """Refuse rows of a long table that add up the others, unless the user listed them."""
    if SUM not in (table.reading.stock, *table.reading.where.values()):
        return
    for part, catch in parts.items():
        siblings = {
            c: v for c, v in parts.items() if c.position == part.position and np.nansum(v) > 0
        }
        if (
            len(siblings) > 2
            and part in siblings
            and len(set(catch[catch > 0])) > 2
            and _adds_up(part, siblings)
        ):
            problem = f"the rows of {part.part} add up the others, and would count twice"
            cure = "Pick those rows alone, or list the parts to be summed under [reading.where]."
            raise table.sheet.error(problem, cure)


def _without_totals(table: YearlyTable, sectors: Sectors) -> Sectors:
    """The sectors, or their plain total alone. A doubtful total is asked about."""
    for column, catch in sectors.items():
        others, adds_up = _others(column, sectors), _adds_up(column, sectors)
        named = _is_named_as_the_whole(column, sectors)
        if column.given or not (
            named or (adds_up and np.any(others)) or _is_subtotal(column, sectors)
        ):
            continue
        if named and adds_up:
            table.notices.append(
                f"{column.heading} is the total of the other catches, and counts once."
            )
            return {column: catch}
        if len({c.position for c in sectors}) == 1 and not _is_subtotal(column, sectors):
            continue  # the parts of one column, which have been picked already
        problem = (
            f"{column.heading} may be a total of the other catches, and would then count twice"
        )
        question, roles = "Is it one more sector, or not to be used?", ["unused", column.role]
        if named and _is_the_main_catch(column, sectors):  # to leave it out would lose most of it
            rest = listed(other.heading for other in sectors if other != column)
            question = (
                f"Is it to be added to {rest}? If it holds them, mark them as unused instead."
            )
            roles.reverse()
        raise table.ask_role(column, problem, question, *roles)
    return sectors


def _are_versions(one: Column, other: Column, sectors: Sectors) -> bool:
    """Whether two are versions of one catch: by their headings, or by moving together."""
    both = (sectors[one] > 0) & (sectors[other] > 0)
    differing = set(one.qualifier) ^ set(other.qualifier)
    if not both.any() or differing & known.PARTS:
        return False
    if (not differing or differing & known.VERSIONS) and all(
        w in known.VERSIONS or w.isdigit() for w in differing
    ):
        return True
    first, second = sectors[one][both], sectors[other][both]
    if len(first) < 5 or not (np.ptp(first) and np.ptp(second)):
        return False
    near = np.quantile(np.abs(np.log(first / second)), 0.8) < np.log(1.3)
    return bool(near and np.corrcoef(first, second)[0, 1] > 0.95)


def refuse_versions(table: YearlyTable, sectors: Sectors) -> None:
    guessed = [column for column in sectors if not column.given and column.part is None]
    for one, other in itertools.combinations(guessed[:40], 2):
        if _are_versions(one, other, sectors):
            problem = (
                f"{one.heading} and {other.heading} look like two versions of one catch, which "
                "would then count twice"
            )
            question = f"Is {one.heading} not to be used, or is it one more sector?"
            raise table.ask_role(one, problem, question, "unused", one.role)


def _may_be_a_sector(table: YearlyTable, column: Column, named: bool) -> bool:
    """Whether an unused column may be a sector. `named` is whether the catches are sectors."""
    heading_words = set(words(column.heading))
    name_words = heading_words - WEIGHTS - WEIGHED - known.BESIDE_A_SECTOR
    if is_rate(column.heading) or name_words & (
        (known.NOT_WEIGHT - COUNTS) | known.DOUBTFUL | {"rate"}
    ):
        return False
    if _is_unlanded(column) or not named:
        return _is_unlanded(column)
    misspelt = any(get_close_matches(word, known.SECTORS, 1, 0.85) for word in name_words)
    gear = (name_words and name_words <= known.GEARS | known.HARVEST) or (
        heading_words & WEIGHTS and heading_words & known.GEARS
    )
    harvest = name_words & known.HARVEST and name_words <= known.PARTS | known.HARVEST
    before = table.columns[column.position - 1]
    return bool(
        misspelt
        or gear
        or harvest
        or (column.heading.startswith("column ") and before.role in CATCHES)
    )


def refuse_dropped_sectors(table: YearlyTable, sectors: Sectors) -> None:
    """Ask about an unused column that is named for a sector, a gear or a harvest."""
    if any(_is_named_as_the_whole(c, sectors) for c in sectors if not c.given or not c.qualifier):
        return
    named = any(known.PARTS & set(column.qualifier) for column in sectors)
    if not (named or all(known.KEPT & set(words(column.heading)) for column in sectors)):
        return
    total, qualifiers = np.nansum(list(sectors.values()), axis=0), {c.qualifier for c in sectors}
    for column in table.having("unused"):
        counted = COUNTS | known.COUNTED_GEARS
        again = tuple(word for word in column.qualifier if word not in counted) in qualifiers - {()}
        if column.given or column.position in table.used or again:
            continue
        if _may_be_a_sector(table, column, named):
            values = np.nan_to_num([to_number(cell) or 0.0 for cell in table.cells(column)])
            if values.any() and not np.allclose(values, total, rtol=0.01):
                problem = f"{column.heading} may be one more sector's catch"
                raise table.ask_role(column, problem, "What is it?", *CATCHES, "unused")


def true_sectors(table: YearlyTable, sectors: Sectors) -> Sectors:
    """The sectors whose sum is the catch."""
    if len(sectors) > 1:
        refuse_summed_total(table, sectors)
        sectors = _without_totals(table, sectors)
        refuse_versions(table, sectors)
    return sectors
