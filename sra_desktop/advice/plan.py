"""Which study would settle it? Tagging, a survey, ages or waiting, each in a few sizes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sra_desktop.advice.assessor import Assessor, require_converged
from sra_desktop.advice.projections.projections import Projections
from sra_desktop.assessment.studies import FEW_DRAWS, STUDIED, Preposterior, Study, likeliest
from sra_desktop.core.advice import ClassProjector, LoopRequest
from sra_desktop.core.advice_settings import Advised, Projection
from sra_desktop.core.call import CANNOT_TELL
from sra_desktop.core.inputs import METHOD
from sra_desktop.core.measure_settings import Plan
from sra_desktop.core.result import Result, Snapshot, Task
from sra_desktop.core.spec import Drawing
from sra_desktop.plots.layout import Remark, Table, listing
from sra_desktop.util.errors import InputError, errors_within
from sra_desktop.util.formatting import chance, listed, percent, rounded

MOST_FISH = 50  # independent ones in a year's ages, unless the fit has a limit of its own
MAX_SIZES = 20
_UNITS = {"tagging": "tag", "survey": "tow", "ages": "age", "waiting": "year"}


def _of_ages(draws: Preposterior, projections: Projections, asked: Plan) -> Iterator[Study]:
    """Next year's samples of the kept catch, by their mean age."""
    projector = projections.usual
    assert isinstance(projector, ClassProjector)
    kept = sum(
        who.share * projector.hooked(who.fleet, who.min_cm, who.max_cm, who.mesh_cm)[0]
        for who in projector.fishers
    )
    stepper = projector.start_by_class()
    stepper.open_year(0)
    fish = kept * stepper.exposed(np.zeros((len(projector.age), len(draws.ratio))), False)
    mean, square = (projector.age**power @ fish / fish.sum(axis=0) for power in (1, 2))
    most = getattr(projections.result.inputs.settings.samples, "most_fish", None) or MOST_FISH
    for size in asked.ages:
        sd = np.sqrt(np.maximum(square - mean**2, 1e-6) / np.clip(size, 1, most))
        yield draws.measuring("ages", size, mean, sd)


def _of_waiting(draws: Preposterior, projections: Projections, asked: Plan) -> Iterator[Study]:
    """More points of the index under the current catch, by the mean of their logs."""
    make, years = projections.assessor.spec.advice.operating, max([*asked.years, 1])
    assert make
    try:
        request = LoopRequest(years, len(draws.ratio), None, None, projections.current_years)
        stock = make(projections.result, request)
    except InputError:  # there is no index to wait for
        return
    stepper, logs = stock.start(1, np.ones(years)), []
    for year in range(years):
        stepper.take(np.full(stepper.open_year(year).shape, projections.current_catch_t))
        creep = (year + 1) * stock.catchability_increase
        logs.append(np.log(stock.last_index) + stock.power * np.log(stepper.abundance()[0]) + creep)
    for size in asked.years:
        points = max(size, 1)
        sd = float(np.median(stock.index.log_sd)) / points**0.5
        yield draws.measuring("waiting", size, np.mean(logs[:points], axis=0), sd)


@dataclass(frozen=True, eq=False)
class StudyPlan:
    result: Result
    caveat: str
    asked: Plan
    now: Study  # of size zero
    exact: Study  # the stock's size, known without error
    studies: Sequence[Study]

    def cost(self, study: Study) -> float | None:
        each: float | None = getattr(self.asked, f"cost_per_{_UNITS[study.kind]}")
        return None if each is None else each * study.size

    @property
    def ranked(self) -> list[Study]:
        """Those with a cost, by the chance that each unit of it buys; then the rest, by chance."""

        def worth(study: Study) -> tuple[float, float]:
            cost = self.cost(study)
            return study.p_settles / cost if cost else -1.0, study.p_settles

        return sorted(self.studies, key=worth, reverse=True)

    @property
    def sentences(self) -> list[str]:
        sentences = [f"The call is already “{self.result.call}”, though a study could reopen it."]
        if self.result.call == CANNOT_TELL and self.studies:
            sentences = [likeliest(self.studies).sentence]
            if cost := self.cost(best := self.ranked[0]):
                sentences.append(f"The best value costs {rounded(cost)}: {best.sentence}")
        return [
            *sentences,
            "No study removes all the doubt. With the stock's size known exactly, the chance of a "
            f"call would be {chance(self.exact.p_settles)}, and the 95% interval would still span "
            f"{percent(self.exact.interval_width)} of unfished, against "
            f"{percent(self.now.interval_width)} now. The rest is doubt about the stock's "
            "productivity and its past, and the model's own error.",
        ]

    @property
    def warnings(self) -> list[str]:
        thin = [study.name for study in self.studies if study.effective_draws < FEW_DRAWS]
        settings = self.result.inputs.settings
        few = f"Too few draws carry the weight, so these are rough: {listed(thin)}. Run for longer."
        again = (
            "More of a study that is already fitted is not sized, since its reporting rate or its "
            "catchability would stay in doubt."
        )
        is_fitted = bool(settings.tagging.tag_file or settings.swept_area.survey_file)
        return [few] * bool(thin) + [again] * is_fitted

    @property
    def table(self) -> Table:
        costs = [self.cost(study) for study in self.ranked]
        header = ("Study", "Chance of a call", "Width of the 95% interval", "Cost")
        rows = tuple(
            (s.name, chance(s.p_settles, True), percent(s.interval_width), rounded(c) if c else "")
            for s, c in zip(self.ranked, costs, strict=True)
        )
        width = 3 + any(costs)
        note = "The call may go either way. A width is of the stock's share of unfished."
        shown = tuple(row[:width] for row in rows)
        return Table("What each study would buy", header[:width], shown, self.caveat, note=note)

    def page(self) -> Drawing:
        words = (*self.sentences, *self.warnings)
        return listing([Remark("What would settle it?", words, caveat=self.caveat), self.table])

    def to_dict(self) -> dict[str, Any]:
        return {
            "p_overfished": self.now.p_overfished,
            "interval_width": self.now.interval_width,
            "with_size_known": {n: getattr(self.exact, n) for n in ("p_settles", "interval_width")},
            "studies": [study._asdict() | {"cost": self.cost(study)} for study in self.ranked],
        }


def plan_studies(result: Result, assessor: Assessor) -> Task[StudyPlan]:
    """The studies that the result's own parfile asks about."""
    advised = Advised.of(result.inputs.settings)
    asked = advised.plan
    with errors_within(result.inputs.draft.label):
        require_converged(result)
        if STUDIED not in result.arrays:
            cure = "Run it again, by a method that samples."
            raise InputError("this result has no draws to reweight", cure, key=METHOD)
        if max(map(len, (asked.tags, asked.tows, asked.ages, asked.years))) > MAX_SIZES:
            cure = f"Give at most {MAX_SIZES} of each kind."
            raise InputError("there are too many sizes", cure, key=("plan",))
        yield Snapshot(0.0, "Imagining the studies")
        draws = Preposterior(result)
        # A refit would set new data against the model's own stock, before its error.
        settings = result.inputs.settings.replacing("fit", model_error=0.0)
        arrays = {name: part for name, part in result.arrays.items() if name != "model_errors"}
        fitted = replace(result, inputs=replace(result.inputs, settings=settings), arrays=arrays)
        next_year = Projection(years=1, current_years=advised.projection.current_years)
        projections = Projections(fitted, assessor, next_year)
        studies = [*draws.new_kinds(asked), *_of_ages(draws, projections, asked)]
        yield Snapshot(0.6, "Imagining more years")
        studies += _of_waiting(draws, projections, asked)
    caveat = assessor.spec.caveat(result)
    return StudyPlan(result, caveat, asked, draws.survey(0), draws.exact_size(), studies)
