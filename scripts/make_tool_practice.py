"""Write the practice files of the catch reconstruction, growth and mortality, and lengths.

Run: python -m scripts.make_tool_practice
"""

from pathlib import Path

import numpy as np

from reference.length_simulation import Fishery
from sra_desktop.datafile.writer import sheet_bytes, sheet_of_columns
from sra_desktop.engine.biology import length_at_age, logistic

FOLDER = Path(__file__).resolve().parents[1] / "parfiles" / "data_tools"
HEAD = """# {blurb}
#
# Practice data: not an assessment of a real stock. {about}

format = 1
model = "{model}"
name = "{name}"
datafile = "{stem}.csv"
practice_data = true
"""
RULES = """
[[history.rules]]
sector = "commercial"
rule = "recorded"
column = "logbook_kg"

[[history.rules]]
sector = "commercial"
rule = "linear"
anchor_years = [1965]
values = [0]

[[history.rules]]
sector = "commercial"
rule = "species_fraction"
value = 0.9

[[history.rules]]
sector = "foreign"
rule = "recorded"
column = "foreign_t"

[[history.rules]]
sector = "recreational"
rule = "surveys"
column = "survey_fish"
proxy = "charter_days"

[[history.rules]]
sector = "recreational"
rule = "decay"
from_year = 1965

[[history.rules]]
sector = "recreational"
rule = "numbers_to_weight"
value = 3.2

[[history.rules]]
sector = "illegal"
rule = "constant"
from_year = 1986
value = 40

[[history.rules]]
sector = "illegal"
rule = "scale"
scenario = "low"
value = 0.25

[[history.rules]]
sector = "illegal"
rule = "scale"
scenario = "high"
value = 3

[[history.rules]]
sector = "all"
rule = "months"
values = [3, 3, 5, 8, 10, 11, 12, 13, 13, 11, 7, 4]
"""
TRUTH = {"linf": 90.0, "k": 0.22, "t0": -0.4, "z": 0.35, "w100": 11.0, "b": 3.05, "l50": 48.0}


def records(random):
    year = np.arange(1974, 2024)

    def noisy(years, values, sd):
        line = np.interp(year, years, values, left=np.nan, right=np.nan)
        return line * random.lognormal(0, sd, len(year))

    days = noisy([1994, 2010, 2023], [900, 2600, 3000], 0.08).round()
    surveyed = np.isin(year, [1995, 2001, 2010, 2019])
    logbook = noisy([1983, 2004, 2012, 2023], [110e3, 380e3, 260e3, 240e3], 0.12).round()
    logbook[np.isin(year, [1991, 1992])] = np.nan
    return {
        "year": year,
        "logbook_kg": logbook,
        "foreign_t": noisy([1974, 1979, 1986], [60, 260, 40], 0.15).round(),
        "survey_fish": np.where(surveyed, days * random.normal(12, 1.5, len(year)), np.nan).round(),
        "charter_days": days,
    }


def fish(random, count=900, aged=600):
    """Fish are fully vulnerable from age 3, and a random part of the sample is aged."""
    ages = np.arange(1, 26)
    share = np.exp(-TRUTH["z"] * ages) * np.interp(ages, [1, 2, 3], [0.15, 0.55, 1])
    age = random.choice(ages, count, p=share / share.sum()).astype(float)
    mean = length_at_age(age, TRUTH["linf"], TRUTH["k"], TRUTH["t0"])
    length = mean * random.normal(1, 0.07, count)
    weight = TRUTH["w100"] * (length / 100) ** TRUTH["b"] * random.lognormal(0, 0.08, count)
    mature = random.random(count) < logistic(length, TRUTH["l50"], 60)
    total = 0.8 + 1.08 * length + random.normal(0, 0.6, count)
    opened = np.arange(count) < aged
    return {
        "age": np.where(opened, age, np.nan),
        "fork_length_cm": length.round(1),
        "total_length_cm": np.where(np.arange(count) % 4 == 0, total.round(1), np.nan),
        "weight_kg": np.where(opened, weight.round(3), np.nan),
        "mature": np.where(opened, mature, np.nan),
    }


def files():
    """The bytes of each file, by name."""
    catches = HEAD.format(
        blurb="Four sectors, from patchy records",
        about="The records are made up.",
        model="catch-reconstruction",
        name="Catch history",
        stem="catch_history",
    )
    growth = HEAD.format(
        blurb="Growth, maturity and Z from 900 fish",
        about="The fish are simulated.",
        model="growth-mortality",
        name="Growth and mortality",
        stem="sampled_fish",
    )
    lengths = HEAD.format(
        blurb="SPR from 800 measured fish",
        about="The fish are simulated.",
        model="length-only",
        name="Measured mackerel",
        stem="measured_fish",
    )
    mackerel = Fishery(1.2, 85, 100, 141, 0.21, 0.245, maturity50_cm=75, maturity95_cm=88)
    tables = {
        "measured_fish.csv": {"length_cm": mackerel.sample(800, 3)[0].round()},
        "catch_history.csv": records(np.random.default_rng(1)),
        "sampled_fish.csv": fish(np.random.default_rng(2)),
    }
    return {
        "catch_history.par": (catches + RULES).encode(),
        "measured_fish.par": (lengths + '\n[biology]\nspecies = "Spanish mackerel"\n').encode(),
        "sampled_fish.par": (growth + "\n[natural_mortality]\nmax_age = 28\n").encode(),
        **{name: sheet_bytes(sheet_of_columns(name, table)) for name, table in tables.items()},
    }


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, content in files().items():
        (FOLDER / name).write_bytes(content)
