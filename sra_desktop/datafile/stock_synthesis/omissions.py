"""What a Stock Synthesis data file holds that a model does not take."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from sra_desktop.datafile.stock_synthesis.records import DataFile, Record
from sra_desktop.util.formatting import listed

EXACT_AGEING = 0.05  # years of SD
NOT_FITTED = "that Stock Synthesis does not fit"
POOLED_YEARS = "that are pooled over several years"


class Omissions:
    """A tally of records by their kind, the reason, and their fleet."""

    def __init__(self, data: DataFile) -> None:
        self._data = data
        self._tally = defaultdict[str, Counter[str]](Counter)
        self.remarks: list[str] = []  # on what is taken, but not quite as the file means it
        self.of_ageing = "ageing error"  # the part of it that is left behind

    def add(self, kind: str, reason: str, record: Record) -> None:
        self._tally[f"{kind} {reason}"][self._data.fleets[record.fleet].name] += 1

    def _whole_sections(self) -> Iterator[str]:
        data = self._data
        if data.mean_sizes:
            yield "mean body sizes"
        if (abs(data.ageing_sd) > EXACT_AGEING).any() and data.ages:
            yield self.of_ageing
        if data.has_more:
            yield "what follows the ages, such as mean sizes at age, environmental series or tags"
        yield "the control file, so enter growth, maturity, mortality and selectivity yourself"

    def notices(self) -> tuple[str, ...]:
        tallied = (
            f"{what} ({listed((f'{name} {n:,}' for name, n in fleets.items()), 12)})"
            for what, fleets in self._tally.items()
        )
        left = "; ".join([*tallied, *self._whole_sections()])
        return *dict.fromkeys(self.remarks), f"Left behind from the Stock Synthesis file: {left}."
