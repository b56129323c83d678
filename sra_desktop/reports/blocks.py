"""The pieces that a report is made of, which HTML, PDF and Word each set out."""

from dataclasses import dataclass

from sra_desktop.plots.figure import Figure
from sra_desktop.plots.layout import Headline, Remark, Table


@dataclass(frozen=True)
class Listing:
    """Text to be shown exactly."""

    title: str
    text: str


@dataclass(frozen=True)
class Bullets:
    title: str
    items: tuple[str, ...]
    alarming: bool = False


@dataclass(frozen=True)
class Feature:
    """A figure to be shown large."""

    figure: Figure
    is_wide: bool = False  # as wide as the page, and low


Block = str | Listing | Bullets | Feature | Figure | Headline | Remark | Table


@dataclass(frozen=True)
class Contents:
    title: str
    subtitle: str
    banners: tuple[str, ...]  # said on every page
    chapters: dict[str, list[Block]]  # the first has a page to itself
    author: str = ""

    @property
    def blocks(self) -> list[Block]:
        return [block for blocks in self.chapters.values() for block in blocks]

    @property
    def figures(self) -> list[Figure]:
        bare = (b.figure if isinstance(b, Feature) else b for b in self.blocks)
        return [block for block in bare if isinstance(block, Figure)]
