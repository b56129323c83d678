"""Write the practice barramundi fishery. Run: python -m scripts.make_river_practice"""

from pathlib import Path

import numpy as np

from reference.river_simulation import random_truth

FOLDER = Path(__file__).resolve().parents[1] / "parfiles" / "queensland_practice"
# Each scenario's share of the baseline's flow in July to November, and in December to June.
CLIMATES = {"wet": (1.15, 1.35), "median": (0.7, 0.85), "dry": (0.4, 0.55)}
PARFILE = """\
# A wetter, a drier and a more used river
#
# Practice data: not an assessment of a real stock. The river, its scenarios, the catches and the
# samples are all simulated, with R0 = {r0:,.0f}, a summer effect of {summer} and a spring
# effect of {spring}. The growth, the nets and the spawning are those of the published
# Fitzroy River model, which docs/river-flow-model.md credits.

format = 1
model = "river-flow"
name = "Fitzroy barramundi"
datafile = "fitzroy_catch.csv"
practice_data = true

[river]
discharge_file = "fitzroy_discharge.csv"

[samples]
length_file = "fitzroy_lengths.csv"
age_file = "fitzroy_ages.csv"

[recruitment]
steepness = 0.7
sd = {sd}

[future]
scenario_file = "fitzroy_scenarios.csv"
altered = [{{ name = "Abstraction", share = 0.9, abstraction_ml = 1000 }}]
years = 30
replicates = 200

[growth]
linf_cm = 183
k = 0.07
k_per_log_flow = 0.01
log_flow_threshold = 6.92

[fishery]
legal_min_cm = 58
legal_max_cm = 120
catchability_changes = [2001]
cpue_log_sd = 0.25

[biology]
natural_mortality = 0.3

[[compare.scenarios]]
name = "Steepness 0.5"
settings = {{ "recruitment.steepness" = 0.5 }}

[[compare.scenarios]]
name = "Steepness 0.9"
settings = {{ "recruitment.steepness" = 0.9 }}
"""


def files() -> dict[str, str]:
    rng = np.random.default_rng(1945)
    truth = random_truth(rng)
    tables, rows = truth.tables(rng), ["year,month," + ",".join(f"{n}_ml" for n in CLIMATES)]
    for t, (step, flow) in enumerate(zip(truth.step, truth.discharge_ml, strict=True)):
        flows = (f"{flow * shares[t % 12 >= 5]:.0f}" for shares in CLIMATES.values())
        rows.append(f"{step // 12},{step % 12 + 1},{','.join(flows)}")
    tables["scenarios"] = "\n".join(rows) + "\n"
    found = {f"fitzroy_{name}.csv": text for name, text in tables.items()}
    return found | {"fitzroy_barramundi.par": PARFILE.format(**vars(truth))}


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, text in files().items():
        (FOLDER / name).write_bytes(text.encode())
