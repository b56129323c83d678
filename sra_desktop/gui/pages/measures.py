"""The Measures page, whose sliders make a package of bag limit, sizes and closure."""

import functools
from collections.abc import Iterator
from typing import Any

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.measures.packages import PackageOutcome, Packages, try_packages
from sra_desktop.advice.measures.page import measures_page, measures_slide
from sra_desktop.core.measure_settings import Package
from sra_desktop.core.result import Result, Task
from sra_desktop.core.spec import Slider
from sra_desktop.gui.pages.advice import SliderPage
from sra_desktop.gui.parts import button
from sra_desktop.gui.study import Study
from sra_desktop.models.tables import records_of
from sra_desktop.plots.layout import Message
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import MONTH_NAMES

PACKAGES, SLIDERS = ("packages",), "The sliders"
SHARES = ("closed_share", "effort_moved", "effort_cut")  # shown as percentages
Tried = tuple[Packages, PackageOutcome | InputError]


def _try(result: Result, before: Tried | None, slid: Package, assessor: Assessor) -> Task[Tried]:
    found = yield from try_packages(result, assessor, before[0].trial if before else None)
    try:
        return found, found.trial.outcome(slid)
    except InputError as error:  # of the sliders' places, and so to be said on this page alone
        return found, error


def _sliders(found: Packages) -> Iterator[Slider]:
    """A slider for each measure that this fishery's inputs can test."""
    fishers, longest = found.trial.fishers, found.trial.projector.longest_cm
    if bags := [len(who.bags) - 1 for who in fishers if who.bags is not None]:
        yield Slider("bag_limit", "Bag limit", 0, min(max(bags), 20), 20, off=True, whole=True)
    if all(who.release_mortality is not None for who in fishers):
        low, high = max(who.min_cm for who in fishers), max(who.max_cm for who in fishers)
        least, whole = max(who.smallest_cm for who in fishers), longest > 30
        sizes = {who.sector: who.min_cm for who in fishers if who.is_sex and fishers[1:]}
        for sex, cm in (sizes or {"": low}).items():
            name, label = f"min_length_cm {sex}".strip(), f"{sex or 'Minimum'} (cm)"
            yield Slider(name, label, least, longest, cm, False, not cm, whole)
        top = round(max(1.2 * longest, high))
        yield Slider("max_length_cm", "Maximum (cm)", 1, top, high or top, False, not high, whole)
    if mesh := max(who.mesh_cm or 0 for who in fishers):
        yield Slider("mesh_cm", "Mesh (cm)", mesh / 2, min(1.5 * mesh, 60), mesh)
    if found.trial.projector.seasons:
        yield Slider("first_month", "Closed from", 1, 12, 1, whole=True, names=MONTH_NAMES)
        yield Slider("months", "Months closed", 0, 12, 0, whole=True)
    else:
        yield Slider("closed_share", "Closed (%)", 0, 100, 0, whole=True)
    yield Slider("effort_moved", "It moves (%)", 0, 100, 50, whole=True)
    yield Slider("effort_cut", "Less effort (%)", 0, 100, 0, whole=True)


class MeasuresPage(SliderPage):
    """With an `owner` it is a slide, and Keep adds the sliders' package to that parfile too."""

    waiting = "Press Run, and then try bag limits, sizes and closures here."
    again_text = "Try again"
    working_text = "Seeking the cut that is needed…"

    def __init__(self, study: Study, owner: Study | None = None) -> None:
        keep = button("Keep", self._keep, tip="Add the sliders' package to the report.")
        super().__init__(study, "The package that is drawn", "Sectors, and other measures.", keep)
        self.keep, self._draw = keep, measures_slide if owner else measures_page
        self._studies = dict.fromkeys([study, owner or study])
        self._slid: dict[str, Any] = {}

    def subject(self) -> object:
        return self.asked.projection

    def forget(self) -> None:
        super().forget()
        self._slid = {}

    def on_more(self) -> None:
        has_sectors = "sectors" in self.study.spec.settings.model_fields
        self.wanted.emit("sectors" if has_sectors else "packages")

    def on_drag(self, name: str) -> None:
        value, slider = self.sliders.values()[name], self.sliders.views[name].slider
        self._slid[name] = value / 100 if name in SHARES else value
        if value == (slider.high if slider.off and "min_length" not in name else slider.value):
            del self._slid[name]
            self.sliders.views[name].show_value(value, slider.off)
        self.chosen.setCurrentIndex(0)
        self.invalidate()

    @property
    def _record(self) -> dict[str, Any]:
        slid, by_sex = dict(self._slid), []
        first = slid.pop("first_month", 1) - 1
        if count := slid.pop("months", 0):
            slid["closed_months"] = [(first + i) % 12 + 1 for i in range(count)]
        for name in [name for name in slid if " " in name]:
            by_sex.append({"sector": name.split()[1], "min_length_cm": slid.pop(name)})
        measures = [slid] * bool(slid.keys() - {"effort_moved"}) + by_sex
        return {"measures": measures} if measures else {}

    def _keep(self) -> None:
        for study in self._studies:
            if self._record not in (kept := records_of(study.draft, PACKAGES)):
                study.edit(study.draft.with_value(PACKAGES, [*kept, self._record]))

    def show_advice(self, result: Result) -> None:
        if refusal := self.assessor.why_not_projected(result):
            self.view.show_drawing(Message(refusal.reason))
            return
        slid = Package.model_validate(self._record | {"name": SLIDERS})
        work = functools.partial(_try, result, self.advice, slid)
        if not self.follow((self.asked.packages, slid), work):
            return
        found, tried = self.advice
        if self.controls.isHidden():
            self.sliders.show_sliders(tuple(_sliders(found)))
            self.controls.show()
        self.chosen.show_items([SLIDERS, *(each.name[:20] for each in found.outcomes)])
        self.keep.setEnabled(bool(self._record) and isinstance(tried, PackageOutcome))
        chosen = (tried, *found.outcomes)[self.chosen.currentIndex()]
        if isinstance(chosen, InputError):
            self.view.show_drawing(Message(self.study.in_words(chosen.reason)))
        else:
            self.view.show_drawing(self._draw(found, chosen), self.study.notes(result))
