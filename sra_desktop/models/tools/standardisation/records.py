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
from sra_desktop.models.tools.standardisation.inputs import GlmData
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
    def of(cls, data: GlmData, rows: Integers) -> "Records":
        groups = [data.index, *(term.sources for term in data.terms)]
        sources = {source for group in groups for source in group}
        variables = {source: _variable(source, rows, source in data.index) for source in sources}
        terms = tuple(tuple(variables[source] for source in group) for group in groups)
        return cls(rows, data.catch[rows], crossed(factors_of(terms[0]), len(rows)), terms)


def records_to_fit(data: GlmData) -> tuple[Records, Integers, list[str]]:
    """The records to fit, the rows of the index's cells that have no catch at all, and notices.

    A level that never caught anything fits its zeros exactly whatever the abundance, so its rows
    say nothing about the index, and they would keep the fit from converging.
    """
    records, notices = Records.of(data, np.flatnonzero(data.kept)), []
    uninformative = np.zeros(len(records.rows), bool)
    for named, term in zip(data.terms, records.terms[1:], strict=True):
        if all(factor.of_index for factor in factors_of(term)):
            continue
        if (catchless := never_caught(factors_of(term), records.catch) & ~uninformative).any():
            count = counted(int(catchless.sum()), "row")
            notices.append(f"Left out: {count} from levels of {named.name} that have no catch.")
            uninformative |= catchless
    empty = never_caught(factors_of(records.terms[0]), records.catch) & ~uninformative
    empty_rows = records.rows[empty]
    if (uninformative | empty).any():
        records = Records.of(data, records.rows[~(uninformative | empty)])
    return records, empty_rows, notices
