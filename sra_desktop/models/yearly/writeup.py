"""The results that both yearly models show in a report."""

from collections.abc import Iterator

from sra_desktop.assessment.pages import time_figure, xy_figure
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Exhibit
from sra_desktop.models.writeup import with_whole_band, yearly_figures
from sra_desktop.plots.figure import axis_around, band_and_line, guide, year_axis

ESTIMATES = ("yield_at_target_t", "spawning_biomass_t", "unfished_spawning_biomass_t")


def histories(result: Result) -> Iterator[Exhibit]:
    """The biomass, the fishing and the recruitment through the years."""
    if not result.series:
        return
    reference = result.inputs.data.reference
    at_msy = reference.msy_rate
    rate = result.series["harvest_rate" if at_msy == "Umsy" else "fishing_mortality"]
    level = guide(rate.time[[0, -1]], result.quantities[at_msy.lower()].estimate, "rule", at_msy)
    layers = (*band_and_line(rate, "estimate", "Estimate"), level)
    biomass = yearly_figures(result, {"spawning_biomass_t": ("Spawning biomass", "Tonnes")})
    yield Exhibit(
        f"Spawning biomass and {reference.rate} by year, with 95% intervals. The dashed line is "
        f"{at_msy}, the rate that gives the maximum sustainable yield",
        [*biomass, with_whole_band(time_figure(reference.rate.capitalize(), "Per year", layers))],
        f"The {reference.rate} is estimated to have peaked in {rate.year[rate.estimate.argmax()]}",
    )
    recruits = yearly_figures(result, {"recruits": ("Recruits", "Fish")})
    if (anomaly := result.series.get("recruitment_anomaly")) and anomaly.high.any():
        layers = (*band_and_line(anomaly, "estimate", "Estimate"), guide(anomaly.time[[0, -1]], 0))
        y = axis_around("Log scale", [anomaly.low, anomaly.high])
        recruits.append(xy_figure("Recruitment anomalies", year_axis(anomaly.year), y, layers))
    words = ", and their anomalies from the stock-recruitment curve" * (len(recruits) - 1)
    yield Exhibit(f"Recruits by year{words}, with 95% intervals", recruits)
