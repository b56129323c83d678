"""What to assess, with the options that every function and command takes."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from sra_desktop.advice.assessor import Assessor
from sra_desktop.core.advice_settings import ADVICE_SECTIONS
from sra_desktop.core.inputs import DATAFILE, Draft, Inputs
from sra_desktop.core.progress import Run
from sra_desktop.core.result import Result
from sra_desktop.core.spec import AnyInputs
from sra_desktop.datafile.dataframe import DATAFRAME, sheet_of_dataframe
from sra_desktop.models import dispatch
from sra_desktop.models.saved_run import ALTERED, SUFFIX, open_run
from sra_desktop.parfile.reader import read_parfile
from sra_desktop.util.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]
Source = PathLike | AnyInputs | Result
Data: TypeAlias = "PathLike | pd.DataFrame | pd.Series"


def _with_data(draft: Draft, data: Data) -> Draft:
    if isinstance(data, str | os.PathLike):
        return dispatch.changed(draft, {"datafile": Path(data).absolute()})
    sheet = sheet_of_dataframe(data, dispatch.datafile_reading(draft).decimal_mark)
    return draft.with_value(DATAFILE, DATAFRAME).with_table(DATAFILE, sheet)


def _fitted_part(draft: Draft) -> Draft:
    """The draft without the sections that bear only on advice."""
    for section in ADVICE_SECTIONS:
        draft = draft.with_value((section,), None)
    return draft


@dataclass(frozen=True, eq=False)
class Request:
    source: Source
    data: "Data | None" = None
    settings: Mapping[str, Any] | None = None  # by dotted name
    method: str | None = None
    trials: int | None = None
    seed: int | None = None
    threads: int | None = None

    @classmethod
    def of_assessment(cls, source: Source, threads: int | None) -> "Request":
        """The request for an assessment as it stands. A path may also be of a saved run."""
        if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == SUFFIX:
            path, source = Path(source), open_run(Path(source))
            if ALTERED in source.warnings:
                problem = "it has been changed since it was written, or is now read differently"
                raise InputError(problem, "Use another copy, or its parfile.", str(path))
        return cls(source, threads=threads)

    def with_settings(self, settings: Mapping[str, Any]) -> "Request":
        """The request with these settings too, apart from any that are None."""
        given = {name: value for name, value in settings.items() if value is not None}
        return replace(self, settings={**(self.settings or {}), **given})

    def source_draft(self) -> Draft:
        """The source's settings and tables, before any option replaces them."""
        source = self.source.inputs if isinstance(self.source, Result) else self.source
        if isinstance(source, Inputs):
            return source.draft
        if not isinstance(source, str | os.PathLike):
            cure = "Give a parfile's path, what load gave, or a Result. A table goes in data=."
            raise InputError(f"a {type(source).__name__} cannot be assessed", cure, place="source")
        return read_parfile(Path(source))

    def load(self) -> tuple[AnyInputs, Assessor]:
        """The checked inputs with the options applied, and their model's assessor."""
        dispatch.check_threads(self.threads)
        run = {"run.method": self.method, "run.trials": self.trials, "run.seed": self.seed}
        draft = dispatch.changed(self.source_draft(), self.with_settings(run).settings or {})
        inputs = dispatch.check(draft if self.data is None else _with_data(draft, self.data))
        return inputs, dispatch.assessor_for(inputs.settings.model, self.threads)

    def fit(self, inputs: AnyInputs, assessor: Assessor) -> Run:
        """A run of the inputs; or the source, if that is a Result of the same fit."""
        earlier = self.source
        if isinstance(earlier, Result) and (
            _fitted_part(earlier.inputs.draft) == _fitted_part(inputs.draft)
        ):
            return replace(earlier, inputs=inputs)
        return (yield from assessor.fit(inputs))
