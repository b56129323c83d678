"""Practice stocks made in memory, and where the files of known answers are."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import sra_desktop
from sra_desktop.cli.commands import app
from sra_desktop.core.inputs import Draft, Sheet
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.datafile.sample_columns import SampleTable
from sra_desktop.datafile.samples import read_counts
from sra_desktop.models.dispatch import changed, check

ROOT = Path(__file__).resolve().parents[1]
CASES = ROOT / "tests" / "cases"
HAKE = ROOT / "parfiles" / "namibian_hake.par"
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")

YEARS = np.arange(1991, 2011)
CATCH = np.interp(YEARS, [1991, 2002, 2010], [40, 700, 400])
INDEX = np.round(np.interp(YEARS, [1991, 2004, 2010], [1.0, 0.55, 0.6]), 3)
SETTINGS = {
    "format": 1,
    "model": "sra",
    "datafile": "stock.csv",
    "assumptions": "original",  # so that a test says all that it assumes
    "biology.growth_k": 0.2,
    "biology.growth_linf_cm": 100,
    "biology.weight_kg_at_100cm": 10,
    "biology.maturity_length_cm": 55,
    "biology.max_age": 15,
    "vulnerability.age50": 3,
    "vulnerability.age95": 4.5,
    "priors.msy_t": [150, 1500],
    "priors.umsy": [0.05, 0.3],
    "priors.survival": [0.72, 0.85],
}
ORIGINAL, USUAL = {"assumptions": "original"}, {"assumptions": None}
ONE_TRIAL = {"priors.msy_t": 600, "priors.umsy": 0.15, "priors.survival": 0.8, "recruitment.sd": 0}


def sheet(**columns):
    cells = [["" if v != v else repr(float(v)) for v in values] for values in columns.values()]
    return Sheet(tuple(columns), tuple(zip(*cells, strict=True)), "stock.csv")


def draft(settings=None, tables=None, **columns):
    """A 20-year stock with an index. A column given as None is dropped."""
    columns = {"year": YEARS, "catch": CATCH, "cpue": INDEX} | columns
    made = changed(Draft({}), SETTINGS | (settings or {}))
    made = made.with_table(
        ("datafile",), sheet(**{k: v for k, v in columns.items() if v is not None})
    )
    for word, table in (tables or {}).items():
        key = ("samples", f"{word}_file")
        made = made.with_value(key, f"{word}.csv").with_table(key, table)
    return made


def stock(settings=None, tables=None, **columns):
    return check(draft(settings, tables, **columns))


def fit(settings=None, tables=None, **columns):
    return sra_desktop.run(stock(settings, tables, **columns))


def one_trial(settings=None, tables=None, **columns):
    return fit(ONE_TRIAL | {"run.method": "deterministic"} | (settings or {}), tables, **columns)


def path(result, name):
    return result.series[name].estimate


def misfit(result):
    return -result.diagnostics["log_likelihood"]


def copy_of_hake(folder):
    folder.mkdir(exist_ok=True)
    for suffix in ".csv", ".par":
        shutil.copy(HAKE.with_suffix(suffix), folder)
    return folder / HAKE.name


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def samples(table, measure="age", **answers):
    """A table of samples as a model with no fleets is given it."""
    reading = ReadingSettings(tables={"samples": answers})
    return SampleTable("samples", (measure,)).read(table, reading)


def counts_of(table, measure="age", **answers):
    return read_counts(samples(table, measure, **answers), measure)
