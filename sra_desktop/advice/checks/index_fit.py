"""Do the indices scatter about the model as they should: no wider, and in no pattern?"""

import numpy as np

from sra_desktop.advice.checks.statistics import runs_test
from sra_desktop.advice.checks.verdict import Check, judged, too_few
from sra_desktop.assessment.intervals import median_and_95
from sra_desktop.core.fits import IndexFit
from sra_desktop.engine.arrays import Floats
from sra_desktop.plots.figure import (
    Axis,
    Band,
    Bars,
    Figure,
    Line,
    Points,
    axis_from_zero,
    floats,
    round_up,
    year_axis,
)
from sra_desktop.util.formatting import listed

RUNS_ALPHA = 0.05
SCATTER_ALPHA = 0.01
MIN_TO_FIT = 3
MIN_FOR_RUNS = 8  # no order of fewer is as unlikely as 1 in 20
REPLICATES = 2000


def _residuals(index: IndexFit) -> Floats:
    return np.asarray(np.log(index.observed / np.median(index.predicted, axis=1)))


def _band_figure(index: IndexFit) -> Figure:
    """An index against its 95% predictive interval: the model's uncertainty and its own noise."""
    shape, time = (len(index.time), REPLICATES), floats(index.time)
    noise = np.exp(index.log_sd[:, None] * np.random.default_rng(0).standard_normal(shape))
    expected = index.predicted[:, np.arange(REPLICATES) % index.predicted.shape[1]]
    _, low, high = median_and_95(expected * noise)
    inside = (low <= index.observed) & (index.observed <= high)
    layers = (
        Band(time, low, "living", "95% predictive", 0.25, high=high),
        Line(time, np.median(index.predicted, axis=1), name="Model"),
        Points(time[inside], index.observed[inside], "data", "Observed", size=5),
        Points(time[~inside], index.observed[~inside], "rule", "Outside", size=7),
    )
    y = axis_from_zero("Index units", [high, index.observed])
    return Figure(index.name, year_axis(time), y, layers, legend=("95% predictive", "Outside"))


def index_fit(indices: list[IndexFit]) -> Check:
    from scipy.special import chdtrc

    judgeable = [index for index in indices if len(index.time) >= MIN_TO_FIT]
    if not judgeable:
        return too_few("index_fit", f"No index has {MIN_TO_FIT} fitted points.")
    residuals = [_residuals(index) for index in judgeable]
    wide = [
        index.name
        for index, residual in zip(judgeable, residuals, strict=True)
        if chdtrc(len(residual) - 1, np.sum((residual / index.log_sd) ** 2)) < SCATTER_ALPHA
    ]
    rmse = float(np.sqrt(np.mean(np.concatenate(residuals) ** 2)))
    stated = np.sqrt(np.mean(np.concatenate([index.log_sd for index in judgeable]) ** 2))
    finding = f"The RMSE is {rmse:.2f} on the log scale, against stated errors of {stated:.2f}."
    remedy = "The points scatter no more widely than their stated errors allow."
    if wide:
        finding += f" The points of {listed(wide)} scatter more widely than those errors allow."
        remedy = (
            "The result is less sure than it looks. Look for data that disagree, or raise the "
            "index's variance."
        )
    figures = tuple(map(_band_figure, judgeable))
    return Check("index_fit", judged(not wide), rmse, f"RMSE {rmse:.2f}", finding, remedy, figures)


def _residual_figure(index: IndexFit, p: float) -> Figure:
    residual, time = _residuals(index), floats(index.time)
    limit, width = round_up(float(np.abs(residual).max())), 0.8 * float(np.diff(time).min())
    bars = Bars(time, residual, "crashed" if p < RUNS_ALPHA else "living", "Residual", width=width)
    y = Axis("Log residual", -limit, limit)
    return Figure(f"{index.name}: {_p_text(p)}", year_axis(time), y, (bars,))


def _p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def runs(indices: list[IndexFit]) -> Check:
    p_values = {i: runs_test(_residuals(i)) for i in indices if len(i.time) >= MIN_FOR_RUNS}
    if not p_values:
        return too_few("runs_test", f"No index has {MIN_FOR_RUNS} fitted points.")
    lowest_p = min(p_values.values())
    finding = "The residuals change sign as often as chance would have them."
    remedy = "Nothing to do: the model follows the index's ups and downs."
    if patterned := [index.name for index, p in p_values.items() if p < RUNS_ALPHA]:
        finding = f"The residuals of {listed(patterned)} keep one sign for longer than by chance."
        remedy = (
            "The model misses a trend. Ask whether catchability, the gear or the reporting of "
            "catches changed where the sign does, and try that as a scenario."
        )
    figures = tuple(_residual_figure(*pair) for pair in p_values.items())
    return Check(
        "runs_test", judged(not patterned), lowest_p, _p_text(lowest_p), finding, remedy, figures
    )
