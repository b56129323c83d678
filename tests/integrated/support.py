"""A small stock made in memory. Its parameters are fixed until a test frees them."""

import numpy as np

import sra_desktop
from sra_desktop.core.inputs import Draft
from sra_desktop.datafile.frame import sheet_of_bytes
from sra_desktop.models.dispatch import changed, check
from tests.support import CATCH, INDEX, ROOT, YEARS, sheet

PRACTICE = ROOT / "parfiles" / "queensland_practice"
SETTINGS = {
    "format": 1,
    "model": "integrated",
    "datafile": "stock.csv",
    "assumptions": "original",
    "fleets": [{"name": "net", "length50_cm": 50, "width_cm": 10}],
    "biology": {
        "natural_mortality": 0.25,
        "growth_k": 0.2,
        "growth_linf_cm": 100,
        "growth_t0": -0.5,
        "weight_kg_at_100cm": 10,
        "max_age": 12,
        "maturity_by_age": [0, 0, 0, 0.5, 1],
    },
    "recruitment": {"steepness": 0.7, "unfished_recruits": 1.2e6, "sd": 0},
    "fit": {"extra_sd": 0.15},
    "run": {"method": "best_fit", "starts": 2},
}
TWO_FLEETS = [
    {
        "name": "net",
        "length50_cm": 45,
        "width_cm": 10,
        "legal_length_cm": 55,
        "release_mortality": 0.7,
    },
    {"name": "line", "length50_cm": 65, "width_cm": 15, "age_range": [2, 8]},
]


def draft(settings=None, tables=None, **columns):
    """A column given as None is dropped. Tables of samples are given as text."""
    columns = {"year": YEARS, "catch": CATCH, "cpue": INDEX} | columns
    made = changed(changed(Draft({}), SETTINGS), settings or {})
    made = made.with_table(
        ("datafile",), sheet(**{k: v for k, v in columns.items() if v is not None})
    )
    for word, text in (tables or {}).items():
        key, name = ("samples", f"{word}_file"), f"{word}.csv"
        made = made.with_value(key, name).with_table(key, sheet_of_bytes(text.encode(), name))
    return made


def stock(settings=None, tables=None, **columns):
    return check(draft(settings, tables, **columns))


def fit(settings=None, tables=None, **columns):
    return sra_desktop.run(stock(settings, tables, **columns))


def two_fleets(settings=None, tables=None, **columns):
    columns = {
        "catch": None,
        "cpue": None,
        "catch_net_t": 0.6 * CATCH,
        "catch_line_t": 0.4 * CATCH,
    } | columns
    return stock({"fleets": TWO_FLEETS} | (settings or {}), tables, **columns)


def value(result, name):
    return result.quantities[name].estimate


def steady(amount, years=300):
    return {"year": 1701 + np.arange(years), "catch": np.full(years, amount), "cpue": None}
