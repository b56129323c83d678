"""Each fit against its data. A figure is None if the table lacks its columns."""

import numpy as np

from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.biology import length_at_age, logistic
from sra_desktop.models.tools.growth.fish import Fish
from sra_desktop.plots.figure import (
    Axis,
    Figure,
    Layer,
    Line,
    Points,
    axis_around,
    axis_from_zero,
    floats,
)

MAX_POINTS = 3000
MATURITY_BINS = 20


def _best(result: Result | None, *names: str) -> list[float]:
    """The estimates of these quantities; empty if they were not fitted."""
    if result is None or names[0] not in result.quantities:
        return []
    return [result.quantities[name].estimate for name in names]


def _caveat(result: Result | None, fit: str) -> str:
    marks = {"failed": "The fit failed", "doubtful": "Poorly determined"}
    texts = (
        text for mark, text in marks.items() if result and f"{fit}_{mark}" in result.diagnostics
    )
    return next(texts, "")


def _length_label(measure: str) -> str:
    return "Length (cm)" if measure == "length" else f"{measure.title()} length (cm)"


def _scatter(x: Floats, y: Floats) -> Points | None:
    """The fish as points, thinned evenly if there are many. None if there are none."""
    rows = np.flatnonzero(np.isfinite(x + y))
    rows = rows[:: len(rows) // MAX_POINTS + 1]
    opacity = 0.9 if len(rows) < 100 else 0.35
    return Points(x[rows], y[rows], "living", "Fish", opacity, size=5) if len(rows) else None


def _figure(title: str, labels: tuple[str, str], layers: list[Layer], caveat: str) -> Figure:
    x = axis_from_zero(labels[0], [layer.x for layer in layers])
    y = axis_from_zero(labels[1], [layer.y for layer in layers])
    return Figure(title, x, y, tuple(layers), caveat=caveat)


def growth(fish: Fish, result: Result | None) -> Figure | None:
    if not (points := _scatter(fish.age, fish.length_cm)):
        return None
    layers: list[Layer] = [points]
    if best := _best(result, "growth_linf_cm", "growth_k", "growth_t0"):
        age = np.linspace(max(best[2], 0), np.nanmax(fish.age), 100)
        layers.append(Line(age, length_at_age(age, best[0], best[1], best[2]), name="Fitted"))
    labels = "Age (years)", _length_label(fish.measure)
    return _figure("Growth", labels, layers, _caveat(result, "growth"))


def weight(fish: Fish, result: Result | None) -> Figure | None:
    if not (points := _scatter(fish.length_cm, fish.weight_kg)):
        return None
    layers: list[Layer] = [points]
    if best := _best(result, "weight_kg_at_100cm", "weight_exponent"):
        length = np.linspace(points.x.min(), points.x.max(), 100)
        layers.append(Line(length, best[0] * (length / 100) ** best[1], name="Fitted"))
    labels = _length_label(fish.measure), "Weight (kg)"
    return _figure("Weight", labels, layers, _caveat(result, "length_weight"))


def maturity(fish: Fish, result: Result | None, by: str) -> Figure | None:
    x, suffix = (fish.length_cm, "_cm") if by == "length" else (fish.age, "")
    if not (rows := fish.having(x, fish.mature)).any():
        return None
    x, count = x[rows], fish.count[rows]
    bins = MATURITY_BINS if by == "length" else int(np.ptp(x)) + 1
    total, mature, x_sum = (
        np.histogram(x, bins, weights=count * values)[0] for values in (1, fish.mature[rows], x)
    )
    occupied = total > 0
    layers: list[Layer] = [
        Points(
            x_sum[occupied] / total[occupied],
            mature[occupied] / total[occupied],
            "living",
            "Observed",
        )
    ]
    if best := _best(result, f"maturity_{by}50{suffix}", f"maturity_{by}95{suffix}"):
        grid = np.linspace(x.min(), x.max(), 200)
        layers.append(Line(grid, logistic(grid, best[0], best[1]), name="Fitted"))
    axis = axis_from_zero(_length_label(fish.measure) if by == "length" else "Age (years)", [x])
    share, caveat = Axis("Share mature", -0.03, 1.03), _caveat(result, f"maturity_{by}")
    return Figure(f"Maturity by {by}", axis, share, tuple(layers), caveat=caveat)


def conversion(fish: Fish, result: Result | None, to: str) -> Figure | None:
    if to == fish.measure or not (points := _scatter(fish.length_cm, fish.measured_cm[to])):
        return None
    layers: list[Layer] = [points]
    name = f"{to}_from_{fish.measure}"
    if best := _best(result, f"{name}_intercept_cm", f"{name}_slope"):
        ends = floats([points.x.min(), points.x.max()])
        layers.append(Line(ends, best[0] + best[1] * ends, name="Fitted"))
    labels = _length_label(fish.measure), _length_label(to)
    return _figure("Conversion", labels, layers, _caveat(result, "conversion"))


def _catch_lines(result: Result, age: Floats, fish: float) -> list[Layer]:
    years_on, lines = age - age[0], list[Layer]()
    for name, label, colour in (
        ("regression", "Plain", "crashed"),
        ("weighted_regression", "Weighted", "future"),
    ):
        if z := _best(result, f"z_{name}"):
            logs = result.diagnostics[f"{name}_intercept"] - z[0] * years_on
            lines.append(Line(age, logs, colour, label, dashed=True))
    (s,) = _best(result, "survival_chapman_robson")
    return [*lines, Line(age, np.log(fish * (1 - s)) + np.log(s) * years_on, name="Chapman-Robson")]


def catch_curve(fish: Fish, result: Result | None) -> Figure | None:
    if not (rows := fish.having(fish.age)).any():
        return None
    aged = np.bincount(fish.age[rows].astype(int), fish.count[rows])
    count = result.arrays.get("count_at_age", aged) if result else aged
    age = floats(np.flatnonzero(count))
    logs, lines, used = np.log(count[count > 0]), list[Layer](), age >= 0
    if result and "first_age" in result.diagnostics:
        used = (age >= result.diagnostics["first_age"]) & (age <= result.diagnostics["last_age"])
        ends = floats([result.diagnostics["first_age"], result.diagnostics["last_age"]])
        lines = _catch_lines(result, ends, float(count[count > 0][used].sum()))
    layers = (
        Points(age[~used], logs[~used], "living", "Not fitted", hollow=True),
        Points(age[used], logs[used], "living", "Fish"),
        *lines,
    )
    x = Axis("Age (years)", age[0] - 0.7, age[-1] + 0.7, whole=True)
    y = axis_around("ln(number of fish)", [layer.y for layer in layers])
    legend = ("Not fitted", *(line.name for line in lines))
    return Figure("Catch curve", x, y, layers, legend, caveat=_caveat(result, "catch_curve"))
