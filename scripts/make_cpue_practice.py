"""Write the practice logbooks of the two CPUE tools. Run: python -m scripts.make_cpue_practice"""

from pathlib import Path

import numpy as np

from reference.logbook_simulation import improving_fleet, serial_depletion, write_columns

FOLDER = Path(__file__).resolve().parents[1] / "parfiles" / "data_tools"
STANDARDISATION = """# Better fishers hide a stock that has halved
format = 1
model = "cpue-standardisation"
name = "Line fishery logbooks"
datafile = "cpue_standardisation.csv"
practice_data = true

[glm]
family = "quasi-negative-binomial"
index = "year"

[[glm.terms]]
column = "fisher"

[[glm.terms]]
column = "month"

[[glm.terms]]
column = "region"

[[glm.terms]]
column = "depth_m"
kind = "continuous"
degree = 2

[[glm.terms]]
column = "date"
kind = "lunar"
"""
SPATIAL = """# A moving fleet keeps its catch rate high
format = 1
model = "spatial-cpue"
name = "Reef fishery by grid"
datafile = "spatial_cpue.csv"
practice_data = true

[filling]
first_years = 3
"""


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    for name, parfile, (columns, _) in (
        (
            "cpue_standardisation",
            STANDARDISATION,
            improving_fleet(np.random.default_rng(1), 3000, 30),
        ),
        ("spatial_cpue", SPATIAL, serial_depletion(np.random.default_rng(2))),
    ):
        write_columns(FOLDER / f"{name}.csv", columns)
        (FOLDER / f"{name}.par").write_text(parfile, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
