"""Every setting that can be estimated, in one table, with how each is treated."""

from collections.abc import Iterator

from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from sra_desktop.core.settings import About, Setting
from sra_desktop.core.uncertain import to_prior
from sra_desktop.gui.form.tables import Line, TableWindow, record_name, records_at, title_of
from sra_desktop.gui.parts import scaled
from sra_desktop.gui.study import Study
from sra_desktop.util.errors import InputError, Key

HELP = (
    "One number fixes a parameter. With a low and a high it is estimated between them, and the "
    "arrow gives it a prior too. An empty one takes the default that its tooltip gives."
)
PARAMETERS = Setting("parameters", "section", About("Parameters", HELP), False, None)


class ParameterTable(TableWindow):
    def __init__(self, study: Study, settings: list[Setting], parent: QWidget) -> None:
        super().__init__(study, PARAMETERS.about.label, HELP, parent)
        self._settings = settings
        self._treatments: list[tuple[Key, Setting, QLabel]] = []

    def _parameters(self) -> Iterator[tuple[str, Key, Setting, bool]]:
        """Each parameter's owner, key and setting, and whether it is seldom used."""
        for group in self._settings:
            owners: list[tuple[str, Key]] = [(group.about.label, (group.name,))]
            if group.kind == "records":
                records = enumerate(records_at(self.study.draft, (group.name,)))
                owners = [
                    (f"{group.about.label}: {record_name(group, record, i)}", (group.name, i))
                    for i, record in records
                ]
            for owner, at in owners:
                for item in (item for item in group.children if item.kind == "uncertain"):
                    yield owner, (*at, item.name), item, item.about.more or group.about.more

    def shape(self) -> object:
        return [(owner, key) for owner, key, *_ in self._parameters()]

    def _treatment(self, key: Key, setting: Setting) -> str:
        value = self.study.draft.get(key)
        try:
            prior = setting.default if value is None else to_prior(value)
        except InputError:
            return ""
        if prior is None:
            return ""
        return (
            "fixed" if prior.fixed else "estimated" if prior.uniform else "estimated, with a prior"
        )

    def summary(self) -> str:
        return ""

    def fill(self, grid: QGridLayout) -> Iterator[Line]:
        for column, text in enumerate(("Parameter", "Value, or low and high", "It is", "Of")):
            scaled(self.heading(grid, 0, column, text), bold=True)
        self._treatments = []
        for row, (owner, key, item, rare) in enumerate(self._parameters(), 1):
            name = self.heading(grid, row, 0, title_of(item), item.about.help)
            treatment, of = self.heading(grid, row, 2, ""), self.heading(grid, row, 3, owner)
            of.setProperty("role", "muted")
            self._treatments.append((key, item, treatment))
            yield Line([self.cell(grid, row, 1, key, item)], [name, treatment, of], rare)

    def describe(self) -> None:
        for key, setting, text in self._treatments:
            text.setText(self._treatment(key, setting))
