"""A Stock Synthesis file as a stream of values that know their line."""

import math
from collections.abc import Iterator

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.util.errors import InputError

END_OF_LIST = -9999
_CURE = "Check that Stock Synthesis 3.30 runs this file, or use the data_echo.ss_new that it wrote."


class Tokens:
    """A file's values in order. Line breaks mean nothing, and a # starts a comment."""

    def __init__(self, text: str) -> None:
        self._rows = (
            (number, line.partition("#")[0].split())
            for number, line in enumerate(text.split("\n"), 1)
        )
        self._rest: list[str] = []  # of the current line, last first
        self.line = 0

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(problem, _CURE, place=f"line {line or self.line}")

    def _fill(self) -> bool:
        if not self._rest:
            self.line, values = next((row for row in self._rows if row[1]), (self.line, []))
            self._rest = values[::-1]
        return bool(self._rest)

    def left_on_line(self) -> int:
        """How many values remain on the line of the next one."""
        self._fill()
        return len(self._rest)

    def word(self, what: str) -> str:
        if not self._fill():
            raise self.error(f"the file ends before {what}")
        return self._rest.pop()

    def number(self, what: str) -> float:
        word = self.word(what)
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not abs(value) < 1e100:
            raise self.error(f"{word[:30]!r} is not a number, in {what}")
        return value

    def whole(self, what: str, least: int, most: int) -> int:
        value = self.number(what)
        if value % 1 or not least <= value <= most:
            raise self.error(f"{what} is {value:g}, not a whole number from {least} to {most:,}")
        return int(value)

    def numbers(self, count: int, what: str) -> Floats:
        return np.array([self.number(what) for _ in range(count)], float)

    def records(self, width: int, what: str) -> Iterator[tuple[int, Floats]]:
        """Each record with its line, up to the one that ends the list."""
        wrapped = False
        while True:
            on_line, line = self.left_on_line(), self.line
            if (first := self.number(what)) == END_OF_LIST:
                self.numbers((width if wrapped else min(width, on_line)) - 1, what)
                return
            record = np.r_[first, self.numbers(width - 1, what)]
            wrapped |= on_line < width
            if len(self._rest) % width:
                raise self.error(f"a row of {what} does not have {width} values", line)
            yield line, record

    def skip_records(self, what: str) -> int:
        """Skip a list, whose width differs between releases, and return its number of lines."""
        count = 0
        while self.number(what) != END_OF_LIST:
            self._rest, count = [], count + 1
        self._rest = []
        return count

    def has_more_data(self) -> bool:
        """Whether any of the switches that close a data file is on."""
        while self._fill():
            if (word := self._rest.pop()) != "0":
                return word != "999"
        return False
