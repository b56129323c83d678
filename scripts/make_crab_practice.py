"""Write the practice crab fishery. Run: python -m scripts.make_crab_practice

A fishery is simulated, and seen only as a logbook and market samples. The two assessments then
read what the reconstruction makes of those.
"""

import numpy as np

import sra_desktop
from reference.crab_simulation import LEGAL_SIZES, Truth
from scripts.make_nt_practice import FOLDER, table
from sra_desktop.datafile.writer import sheet_bytes

ABOUT = """#
# Practice data: not an assessment of a real stock. The fishery is simulated. The legal sizes, the
# growth and the weight curves are from Grubert et al. (2013), NT Fishery Report 110.

format = 1
"""
PARFILES = {
    "harvest": (
        "Yield and market samples, into numbers",
        "Mud crab 1: harvest",
        "mud_crab_logbook.csv",
        '\n[samples]\nmarket_file = "mud_crab_market.csv"\n',
    ),
    "equilibrium": (
        "Mortality from mean widths, in four views",
        "Mud crab 2: equilibrium",
        "mud_crab_reconstructed.csv",
        "",
    ),
    "monthly": (
        "The sex-age model, and a larger male size",
        "Mud crab 3: monthly",
        "mud_crab_reconstructed.csv",
        "\n[future]\nlegal_size_male_cm = 15\nresponse_from_year = 1998\n\n"
        '[[packages]]\nname = "Larger males, and a closed spring"\n'
        'measures = [{ sector = "Males", min_length_cm = 15 }, { closed_months = ["Oct", "Nov"] }]'
        '\n\n[covariate]\nname = "Sunshine (made up)"\n'
        "by_month = [24, 23, 22, 21, 19, 18, 19, 21, 24, 26, 27, 26]\n",
    ),
}


def simulated(rng: np.random.Generator) -> Truth:
    step, angle = np.arange(12 * 1983, 12 * 2011), 2 * np.pi * np.arange(1, 13) / 12
    years = np.arange(1983, 2012)
    boom = 1 + 0.9 * np.exp(-(((years - 2000) / 2) ** 2))
    recruits = 3e6 * boom * rng.lognormal(0, 0.22, len(years))
    following = (recruits / recruits.mean())[np.maximum(step // 12 - 1984, 0)] ** 0.5
    effort = np.interp(step // 12, [1983, 1990, 1998, 2010], [0.01, 0.02, 0.075, 0.075]) * following
    effort *= np.exp(0.4 * np.cos(angle - angle[5]))[step % 12] * rng.lognormal(0, 0.08, len(step))
    seasons = [
        1.25 * np.exp(0.8 * np.cos(angle - angle[8])),
        1.3 * np.exp(0.45 * np.cos(angle - angle[4])),
    ]
    return Truth(step, effort, recruits, np.array(seasons))


def main() -> None:
    rng = np.random.default_rng(110)
    truth = simulated(rng)
    harvest, width = truth.expected()
    kilograms = (
        np.array([0.0002 * (10 * width[0]) ** 2.979, 0.000008 * (10 * width[1]) ** 3.655]) / 1000
    )
    landed = (harvest * kilograms).sum(axis=0) * rng.lognormal(0, 0.15, len(truth.step))
    when = truth.step // 12, truth.step % 12 + 1
    logbook = table(("year", "month", "yield_kg", "effort"), *when, landed.round(), truth.effort)
    sampled = (truth.step >= 12 * 1990 + 4) & (rng.random(len(truth.step)) < 0.9)
    share = rng.binomial(200, harvest[0] / harvest.sum(axis=0)) / 200
    samples = (*when, *(width + rng.normal(0, 0.22, width.shape)), share)
    header = ("year", "month", "width_female_cm", "width_male_cm", "share_female")
    (FOLDER / "mud_crab_logbook.csv").write_bytes(sheet_bytes(logbook))
    (FOLDER / "mud_crab_market.csv").write_bytes(
        sheet_bytes(table(header, *(c[sampled] for c in samples)))
    )
    for number, (model, (blurb, name, datafile, rest)) in enumerate(PARFILES.items(), 1):
        top = f'model = "crab-{model}"\nname = "{name}"\ndatafile = "{datafile}"\n'
        top += "practice_data = true\n"
        text = f"# {blurb}\n{ABOUT}{top}\n{LEGAL_SIZES}{rest}"
        (FOLDER / f"mud_crab_{number}_{model}.par").write_bytes(text.encode())
    (made,) = sra_desktop.run(FOLDER / "mud_crab_1_harvest.par").tables.values()
    (FOLDER / "mud_crab_reconstructed.csv").write_bytes(sheet_bytes(made))


if __name__ == "__main__":
    main()
