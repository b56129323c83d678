"""The rows that are fitted, as the engine's variables."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.cpue.lunar import lunar_waves
from sra_desktop.engine.cpue.terms import (
    Covariates,
    Factor,
    Term,
    Variable,
    crossed,
    factors_of,
    never_caught,
    powers,
)
from sra_desktop.models.tools.standardisation.inputs import Study
from sra_desktop.models.tools.standardisation.sources import Source
from sra_desktop.util.formatting import counted


def _variable(source: Source, rows: Integers, of_index: bool) -> Variable:
    values = source.values[rows]
    if source.kind == "lunar":
        return Covariates(lunar_waves(values))
    if source.kind != "factor":
        return powers(np.log(values) if source.kind == "log" else values, source.degree)
    if source.bin_width:
        values = np.floor(values / source.bin_width + 1e-9)  # 0.3 / 0.1 is just under 3
    return Factor(np.unique(values, return_inverse=True)[1], of_index)


@dataclass(frozen=True, eq=False)
class Records:
    rows: Integers  # of the datafile
    catch: Floats
    cell: Integers  # each one's year, year-month or region-year
    terms: tuple[Term, ...]  # that of the index first

    @classmethod
    def of(cls, study: Study, rows: Integers) -> "Records":
        groups = [study.index, *(term.sources for term in study.terms)]
        sources = {source for group in groups for source in group}
        made = {source: _variable(source, rows, source in study.index) for source in sources}
        terms = tuple(tuple(made[source] for source in group) for group in groups)
        return cls(rows, study.catch[rows], crossed(factors_of(terms[0]), len(rows)), terms)


def records_to_fit(study: Study) -> tuple[Records, Integers, list[str]]:
    """Also the rows of the index's cells that have no catch at all, and notices.

    A level that never caught anything fits its zeros exactly whatever the abundance, so its rows
    say nothing about the index, and they would keep the fit from converging.
    """
    records, notices = Records.of(study, np.flatnonzero(study.kept)), []
    idle = np.zeros(len(records.rows), bool)
    for named, term in zip(study.terms, records.terms[1:], strict=True):
        if all(factor.of_index for factor in factors_of(term)):
            continue
        if (found := never_caught(factors_of(term), records.catch) & ~idle).any():
            count = counted(int(found.sum()), "row")
            notices.append(f"Left out: {count} from levels of {named.name} that have no catch.")
            idle |= found
    empty = never_caught(factors_of(records.terms[0]), records.catch) & ~idle
    empty_rows = records.rows[empty]
    if (idle | empty).any():
        records = Records.of(study, records.rows[~(idle | empty)])
    return records, empty_rows, notices
