"""A row of sliders."""

import math

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QSlider, QWidget

from sra_desktop.core.spec import Slider
from sra_desktop.gui.parts import across, discard, down, label, named
from sra_desktop.util.formatting import rounded

STEPS = 1000


class SliderView(QWidget):
    moved = Signal(str)

    def __init__(self, slider: Slider) -> None:
        super().__init__()
        self.slider, self.value, self._reading = slider, slider.value, label()
        self.handle = named(QSlider(Qt.Orientation.Horizontal), slider.label)
        self.handle.setMaximum(STEPS)
        places = slider.high - slider.low if slider.whole else 200
        self.handle.setSingleStep(math.ceil(STEPS / places))
        self.handle.setPageStep(STEPS // 20)
        name = label(slider.label, "muted", wrap=True)
        self.handle.valueChanged.connect(self._on_drag)
        self.setLayout(down(across((name, 1), self._reading), self.handle, spacing=0))
        self.show_value(slider.value, slider.off)

    def _text(self) -> str:
        if self.slider.names:
            return self.slider.names[round(self.value - self.slider.low)][:3]
        return f"{self.value:g}" if self.slider.whole else rounded(self.value)

    def _ends(self) -> tuple[float, float]:
        ends = self.slider.low, self.slider.high
        return (math.log(ends[0]), math.log(ends[1])) if self.slider.logarithmic else ends

    def show_value(self, value: float, off: bool = False) -> None:
        """Show a value. It is kept exactly, though the handle has only so many places."""
        low, high = self._ends()
        share = ((math.log(value) if self.slider.logarithmic else value) - low) / (high - low)
        self.value = value
        self._reading.setText("not set" if off else self._text())
        with QSignalBlocker(self.handle):
            self.handle.setValue(round(STEPS * min(max(share, 0), 1)))

    def _on_drag(self, step: int) -> None:
        low, high = self._ends()
        place = low + (high - low) * step / STEPS
        value = float(f"{math.exp(place) if self.slider.logarithmic else place:.3g}")
        value = round(value) if self.slider.whole else value
        self.value = min(max(value, self.slider.low), self.slider.high)
        self._reading.setText(self._text())
        self.moved.emit(self.slider.name)


class Sliders(QWidget):
    moved = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.views: dict[str, SliderView] = {}
        self._row = across(spacing=24)
        self.setLayout(self._row)

    def show_sliders(self, sliders: tuple[Slider, ...]) -> None:
        for view in self.views.values():
            discard(view)
        self.views = {slider.name: SliderView(slider) for slider in sliders}
        for view in self.views.values():
            view.moved.connect(self.moved)
            self._row.addWidget(view, 1)

    def values(self) -> dict[str, float]:
        return {name: view.value for name, view in self.views.items()}
