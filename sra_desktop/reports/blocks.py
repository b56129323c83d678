"""The pieces that a report is made of, and the report as one HTML page."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass

import jinja2

from sra_desktop.plots.figure import LIGHT, Figure, risk_shade
from sra_desktop.plots.layout import Headline, Remark, Table
from sra_desktop.util.resources import shipped

LARGEST_ATTACHMENT = 2_000_000  # bytes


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


def remark_heading(remark: Remark) -> str:
    return ": ".join(filter(None, [remark.title, remark.verdict.lower()]))


SHORT_TABLE = 25  # rows; it is kept on one page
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


def _data_uri(data: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode('ascii')}"


def html(contents: Contents, svg: Mapping[Figure, bytes], inputs: Mapping[str, bytes]) -> bytes:
    """The report's page. The inputs go inside it too, as downloads, unless any is large."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    source = (shipped("resources") / "report.html").read_text("utf-8")
    small = all(len(data) <= LARGEST_ATTACHMENT for data in inputs.values())
    page = environment.from_string(source).render(
        report=contents,
        colour=LIGHT,
        risk_shade=risk_shade,
        kind=lambda block: type(block).__name__,
        picture=lambda figure: _data_uri(svg[figure], "image/svg+xml"),
        downloads={n: _data_uri(d, "application/octet-stream") for n, d in inputs.items() if small},
    )
    return page.encode("utf-8")
