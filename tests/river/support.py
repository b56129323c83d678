"""A small simulated fishery, held in memory."""

import functools

import numpy as np

import sra_desktop
from reference.river_simulation import random_truth
from sra_desktop.core.inputs import Draft
from sra_desktop.datafile.frame import sheet_of_bytes
from sra_desktop.models.dispatch import changed, check
from sra_desktop.parfile.reader import parse_key
from tests.support import ROOT

EXAMPLE = ROOT / "parfiles/queensland_practice/fitzroy_barramundi.par"
FILES = {
    "catch": "datafile",
    "discharge": "river.discharge_file",
    "lengths": "samples.length_file",
    "ages": "samples.age_file",
    "scenarios": "future.scenario_file",
}
SETTINGS = {
    "format": 1,
    "model": "river-flow",
    "growth.class_width_cm": 3,
    "fishery.catchability_changes": [2001],
    "biology.natural_mortality": 0.3,
    "recruitment.sd": 0.3,
    "future.years": 8,
    "future.replicates": 40,
    "run.starts": 2,
}
KNOWN = {
    "recruitment.unfished_recruits": 200_000,
    "recruitment.summer_effect": 0.45,
    "recruitment.spring_effect": 0.3,
    "recruitment.sd": 0,
}


@functools.cache
def truth(sd=0.0):
    """From July 1981 to June 2005."""
    return random_truth(np.random.default_rng(3), years=24, sd=sd, class_mm=30)


@functools.cache
def texts(sd=0.0):
    """With no recruitment error there is no sampling error either."""
    return truth(sd).tables(np.random.default_rng(4) if sd else None)


def sheet(text, name="table.csv"):
    return sheet_of_bytes(text.encode(), name)


def monthly(first_step, **columns):
    rows = [
        f"{(first_step + i) // 12},{(first_step + i) % 12 + 1}," + ",".join(map(str, values))
        for i, values in enumerate(zip(*columns.values(), strict=True))
    ]
    return "\n".join([f"year,month,{','.join(columns)}", *rows])


def inputs(settings=None, sd=0.0, **tables):
    """Tables are given as text. None leaves one out."""
    draft = changed(Draft({}), SETTINGS | (settings or {}))
    for name, text in (texts(sd) | tables).items():
        if text is not None:
            key = parse_key(FILES[name])
            draft = draft.with_value(key, f"{name}.csv").with_table(key, sheet(text, f"{name}.csv"))
    return check(draft)


def fit(settings=None, sd=0.0, **tables):
    return sra_desktop.run(inputs(settings, sd, **tables), method="fit", threads=1)


def futures(settings=None, sd=0.0, **tables):
    return sra_desktop.run(inputs(settings, sd, **tables), threads=1)


def without(text, *starts):
    return "\n".join(line for line in text.splitlines() if not line.startswith(starts))
