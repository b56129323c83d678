"""The reconstruction as a Result."""

import numpy as np

from sra_desktop.assessment.intervals import exact_series, quantity_of
from sra_desktop.core.result import Result, Series, summarised
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.models.tools.reconstruction.histories import Histories, ReconstructionInputs
from sra_desktop.models.tools.reconstruction.settings import SCENARIOS
from sra_desktop.util.formatting import listed, rounded
from sra_desktop.util.stopwatch import Stopwatch

SUFFIXES = {"middle": "", "low": "_low", "high": "_high"}
LABELS = {
    "total_catch_t": "Total catch, middle scenario (t)",
    "total_catch_low_t": "Total catch, low scenario (t)",
    "total_catch_high_t": "Total catch, high scenario (t)",
    "filled_share": "Share of the middle scenario that is filled",
    "catch": "Catch, middle scenario (t)",
    "catch_low": "Catch, low scenario (t)",
    "catch_high": "Catch, high scenario (t)",
    "recorded": "Recorded catch (t)",
    "filled": "Filled catch (t)",
    "monthly_catch": "Monthly catch, middle scenario (t)",
    "monthly_catch_low": "Monthly catch, low scenario (t)",
    "monthly_catch_high": "Monthly catch, high scenario (t)",
}


def _steps(year: Integers, first_month: int) -> Integers:
    """The history's months, as 12 year + month. A split year is named by its end."""
    return 12 * int(year[0]) - (13 - first_month) % 12 + np.arange(12 * len(year))


def _series(data: Histories, first_month: int) -> dict[str, Series]:
    middle, series = data.scenarios["middle"], {}
    for name, suffix in SUFFIXES.items():
        scenario = data.scenarios[name]
        series[f"catch{suffix}"] = exact_series(data.year, scenario.catch.sum(axis=0))
        if scenario.monthly is not None:
            step, total = _steps(data.year, first_month), scenario.monthly.sum(axis=0)
            series[f"monthly_catch{suffix}"] = exact_series(step, total, monthly=True)
    series["recorded"] = exact_series(data.year, middle.recorded.sum(axis=0))
    series["filled"] = exact_series(data.year, (middle.catch - middle.recorded).sum(axis=0))
    return series


def _tables(data: Histories, first_month: int, sent: str) -> dict[str, Sheet]:
    totals = {name: data.scenarios[name].catch.sum(axis=0) for name in SCENARIOS}
    tables: dict[str, dict[str, Floats | Integers]] = {
        "catch": {"year": data.year, "catch": totals[sent]},
        "scenarios": {"year": data.year, **{f"{name} (t)": t for name, t in totals.items()}},
    }
    for name, suffix in SUFFIXES.items():
        scenario = data.scenarios[name]
        if suffix and not data.varied:
            continue
        parts = tables[f"sectors{suffix}"] = {"year": data.year}
        for i, sector in enumerate(data.sectors):
            parts[f"{sector} recorded (t)"] = scenario.recorded[i]
            parts[f"{sector} filled (t)"] = scenario.catch[i] - scenario.recorded[i]
        if scenario.monthly is not None:
            year, month = np.divmod(_steps(data.year, first_month), 12)
            tables[f"months{suffix}"] = {
                "year": year,
                "month": month + 1,
                **{f"{s} (t)": v for s, v in zip(data.sectors, scenario.monthly, strict=True)},
                "total (t)": scenario.monthly.sum(axis=0),
            }
    return {name: sheet_of_columns(f"{name}.csv", columns) for name, columns in tables.items()}


def reconstruct(inputs: ReconstructionInputs) -> Result:
    clock, data, settings = Stopwatch(), inputs.data, inputs.settings
    totals = {name: float(scenario.catch.sum()) for name, scenario in data.scenarios.items()}
    recorded = float(data.scenarios["middle"].recorded.sum())
    filled = 1 - recorded / totals["middle"] if totals["middle"] else 0.0
    values = {f"total_catch{suffix}_t": totals[name] for name, suffix in SUFFIXES.items()}
    result = Result(
        settings.model,
        "reconstruction",
        settings.run.seed,
        True,
        inputs,
        warnings=inputs.notices,
        quantities={
            k: quantity_of([v] * 3) for k, v in (values | {"filled_share": filled}).items()
        },
        series=_series(data, settings.history.first_month),
        tables=_tables(data, settings.history.first_month, settings.history.send),
        seconds=clock.seconds,
    )
    sentences = [
        f"{inputs.name}, {data.year[0]} to {data.year[-1]}: {rounded(totals['middle'])} t from "
        f"{listed(data.sectors, 8)} fishing, of which {filled:.0%} is filled in by rules."
    ]
    if data.varied:
        low, high = rounded(totals["low"]), rounded(totals["high"])
        sentences.append(f"The low scenario comes to {low} t, and the high to {high} t.")
        sentences.append(f"The {settings.history.send} one goes to an assessment.")
    return summarised(result, sentences)
