"""Which of a table's catch columns are sectors to be summed, and not totals or versions of one."""

import itertools
import re

import numpy as np

from sra_desktop.datafile import vocabulary as known
from sra_desktop.datafile.roles import Column
from sra_desktop.datafile.standing import SUM
from sra_desktop.datafile.units import WEIGHED
from sra_desktop.datafile.vocabulary import words
from sra_desktop.datafile.yearly import YearlyTable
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
        siblings = {c: v for c, v in parts.items() if c.position == part.position and np.nansum(v)}
        varies = len(set(catch[catch > 0])) > 2
        if varies and len(siblings) > 2 and part in siblings and _adds_up(part, siblings):
            problem = f"the rows of {part.part} add up the others, and would count twice"
            cure = "Pick those rows alone, or list the parts to be summed under [reading.where]."
            raise table.sheet.error(problem, cure)


def _without_totals(table: YearlyTable, sectors: Sectors) -> Sectors:
    """The sectors, or their plain total alone. A doubtful total is asked about."""
    if total := next((c for c in sectors if is_total(c, sectors) and not c.given), None):
        table.notices.append(f"{total.heading} is the total of the other catches, and counts once.")
        return {total: sectors[total]}
    are_picked = len({c.position for c in sectors}) == 1  # as the parts of one column have been
    for column in (column for column in sectors if not column.given):
        name, named = column.heading, _is_named_as_the_whole(column, sectors)
        whole = named or (_adds_up(column, sectors) and np.any(_others(column, sectors)))
        if not ((whole and not are_picked) or _is_subtotal(column, sectors)):
            continue
        problem = f"{name} may be a total of the other catches, and would then count twice"
        question, roles = "Is it one more sector, or not to be used?", ["unused", column.role]
        if named and _is_the_main_catch(column, sectors):  # to leave it out would lose most of it
            rest = listed(other.heading for other in sectors if other != column)
            question = f"Is it to be added to {rest}? If it holds them, "
            question += "mark them as unused instead."
            roles.reverse()
        raise table.ask_role(column, problem, question, *roles)
    return sectors


def _are_versions(one: Column, other: Column, sectors: Sectors) -> bool:
    """Whether two are versions of one catch: by their headings, or by moving together."""
    both = (sectors[one] > 0) & (sectors[other] > 0)
    differing = set(one.qualifier) ^ set(other.qualifier)
    if not both.any() or differing & known.PARTS:
        return False
    is_versioned = all(word in known.VERSIONS or word.isdigit() for word in differing)
    if is_versioned and (not differing or differing & known.VERSIONS):
        return True
    first, second = sectors[one][both], sectors[other][both]
    if len(first) < 5 or not (np.ptp(first) and np.ptp(second)):
        return False
    log_ratio = np.log(first / second)
    near = np.quantile(np.abs(log_ratio), 0.8) < np.log(1.3)
    converted = np.std(log_ratio) < 0.03 and np.abs(log_ratio).max() < np.log(4)
    return bool((near or converted) and np.corrcoef(first, second)[0, 1] > 0.95)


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


def _is_named_as_a_sector(column: Column) -> bool:
    """Whether it is headed like `catch_NAME`, or by a sector, a gear, a place or a number."""
    name = set(column.qualifier) - WEIGHED
    if set(column.qualifier) & (known.ANIMALS | known.VERSIONS) and not name & known.PARTS:
        return False
    is_code = all(len(word) < 3 or word.isdigit() for word in name)
    return bool(is_code or name & known.PARTS or re.fullmatch(r"catch_\w+", column.heading))


def _refuse_unknown_sectors(table: YearlyTable, sectors: Sectors) -> None:
    """Ask before adding up catches whose headings do not show them to be parts of one."""
    for column in list(sectors)[::-1]:
        if len(sectors) > 1 and not (column.given or column.part or _is_named_as_a_sector(column)):
            others = listed((other.heading for other in sectors if other != column), 4)
            problem = f"{column.heading} may not be a further part of the catch in {others}"
            question = "Is it not to be used, or is it one more sector?"
            raise table.ask_role(column, problem, question, "unused", column.role)


def true_sectors(table: YearlyTable, sectors: Sectors) -> Sectors:
    """The sectors whose sum is the catch."""
    if len(sectors) > 1:
        refuse_summed_total(table, sectors)
        sectors = _without_totals(table, sectors)
        refuse_versions(table, sectors)
        _refuse_unknown_sectors(table, sectors)
    return sectors
