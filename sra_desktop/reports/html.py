"""A report as one HTML page, which needs no other file."""

import base64
from collections.abc import Mapping

import jinja2

from sra_desktop.plots.figure import Figure
from sra_desktop.plots.palette import LIGHT, risk_shade
from sra_desktop.reports.blocks import Contents
from sra_desktop.util.resources import shipped

LARGEST_ATTACHMENT = 2_000_000  # bytes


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
