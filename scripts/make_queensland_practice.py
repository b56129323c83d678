"""Write the tables of parfiles/queensland_practice. Run: python -m scripts.make_queensland_practice

The parfiles there say how each stock is set up. Their data are simulated, and are no assessment.
"""

from reference.integrated_simulation import FOLDER, STOCKS, simulate
from sra_desktop.datafile.writer import sheet_bytes

SEED = 1


def main() -> None:
    for design in STOCKS:
        draft, truth = simulate(design, SEED)
        for sheet in draft.tables.values():
            (FOLDER / sheet.name).write_bytes(sheet_bytes(sheet))
        print(
            design.name, {n: round(v, 3) for n, v in truth.items() if "ratio" in n or "msy_t" in n}
        )


if __name__ == "__main__":
    main()
