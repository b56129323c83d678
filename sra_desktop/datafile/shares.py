"""Samples given as shares or percentages, and the sample sizes that turn them into fish."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.columns import filled_rows, numbers
from sra_desktop.datafile.years import is_year_heading, words
from sra_desktop.engine.arrays import Floats, Integers

ROUNDING = 0.03  # how far rounded shares may add up from their whole
# Without spaces or capitals, the most telling first. The last ones may only be a row's sum.
_SIZES = (
    *("neff", "effn", "ess", "effectiven", "effectivesize", "effectivesamplesize", "inputn"),
    *("inputsamplesize", "nsamp", "nsamps", "nsamples", "nsample", "samplesize", "samplesizen"),
    *("samplen", "nfish", "naged", "nmeasured", "numberaged", "numbermeasured", "numberoffish"),
    *("noaged", "nomeasured", "nooffish", "fishaged", "fishmeasured", "numbersampled"),
    *("nsampled", "samples", "sampled", "fish"),
)
_SUMS = ("n", "no", "number", "count", "totaln", "ntotal", "totalfish", "total")
_SHARES = {"share", "proportion", "prop", "fraction", "percent", "percentage", "pct", "relative"}
_SAMPLE_LABELS = {"date", "month", "season", "quarter", "fleet", "gear", "region", "area", "sector"}


def share_position(sheet: Sheet) -> int | None:
    """The column of a long table that is headed as shares."""
    for i, heading in enumerate(sheet.header):
        if "%" in heading or _SHARES & {word.removesuffix("s") for word in words(heading)}:
            return i
    return None


def _size_position(sheet: Sheet, amounts: Sequence[int]) -> int | None:
    names = {"".join(words(h)): i for i, h in enumerate(sheet.header) if i not in amounts}
    return next((names[name] for name in _SIZES + _SUMS if name in names), None)


def _groupings(sheet: Sheet, measure: str, wide: bool) -> Iterator[Integers]:
    """Each row's sample, in ever finer senses: shares may run across sexes, or within each."""
    headed = [set(words(heading)) for heading in sheet.header]
    labels = [i for i, h in enumerate(sheet.header) if is_year_heading(h)]
    labels += [i for i, heading_words in enumerate(headed) if heading_words & _SAMPLE_LABELS]
    rows = filled_rows(sheet)
    for word in ("", "sex", "length") if measure == "age" else ("", "sex"):
        labels += [i for i, heading_words in enumerate(headed) if word in heading_words]
        samples: dict[tuple[str, ...], int] = {}
        keys = (tuple(sheet.rows[row][i] for i in labels) for row in rows)
        yield np.array([samples.setdefault(key, len(samples)) for key in keys])
    if wide:
        yield np.arange(len(rows))


def whole_of(totals: Floats) -> int | None:
    """1 or 100, if that is what every sample with any fish adds up to."""
    filled = totals[totals > 0]
    near = (whole for whole in (1, 100) if np.allclose(filled, whole, rtol=ROUNDING))
    return next(near, None) if len(filled) else None


def _sample_totals(
    groupings: list[Integers], amount: Floats, size: Floats, raised: bool
) -> Floats | None:
    """The total of each row's sample; None if the amounts are fish as they stand.

    `raised` amounts are on no scale of their own, as when they are weighted by the catch.
    """
    fitting = []
    for sample in groupings:
        stated = np.full(sample.max() + 1, np.nan)
        np.fmax.at(stated, sample, size)
        if ((size == stated[sample]) | np.isnan(size)).all():
            fitting.append((np.bincount(sample, amount).astype(float)[sample], stated[sample]))
    shared = [pair for pair in fitting if whole_of(pair[0])]
    if not shared and not (raised and fitting):
        return None
    totals, size[:] = (shared or fitting)[0]
    return None if np.allclose(totals, size, rtol=1e-3) else totals


def in_fish(sheet: Sheet, measure: str, amounts: Sequence[int]) -> Sheet | None:
    """The table with shares scaled to the sample sizes beside them; None if it has no such pair.

    `amounts` are the columns that hold the shares: one in a long table, and many in a wide one.
    """
    if (position := _size_position(sheet, amounts)) is None:
        return None
    heading, rows = sheet.header[position], filled_rows(sheet)
    try:
        size = numbers(sheet, position).copy()
    except ValueError:  # a column of words under such a heading is no sample size
        return None
    cells = np.array([numbers(sheet, i) for i in amounts])
    amount, wide = np.nansum(cells, axis=0), len(amounts) > 1
    raised = "".join(words(heading)) in _SIZES and bool((cells % 1 > 0).any())
    totals = _sample_totals(list(_groupings(sheet, measure, wide)), amount, size, raised)
    if totals is None or (cells < 0).any():
        return None
    if (unsized := ~(size >= 0) & (amount > 0)).any():
        problem = f"this sample is given as shares, but its {heading} is missing or negative"
        raise sheet.error(problem, "Give the number of fish in it.", rows[int(unsized.argmax())])
    cells *= np.divide(size, totals, out=np.zeros(len(size)), where=amount > 0)
    columns = [list(sheet.column(i)) for i in range(len(sheet.header))]
    for i, values in zip(amounts, cells.tolist(), strict=True):
        for row, value in zip(rows, values, strict=True):
            columns[i][row] = repr(value)
    header = [h if wide or i not in amounts else "count" for i, h in enumerate(sheet.header)]
    del header[position], columns[position]
    notice = f"The samples are shares, so each is scaled to its {heading}."
    rewritten = tuple(zip(*columns, strict=True))
    return replace(sheet, header=tuple(header), rows=rewritten, notices=(*sheet.notices, notice))
