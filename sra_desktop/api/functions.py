"""The functions of `sra_desktop`. Each raises InputError for anything that the user can mend."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from sra_desktop.api import tasks
from sra_desktop.api.outcomes import (
    BridgeOutcome,
    CheckOutcome,
    ComparisonOutcome,
    EvaluationOutcome,
    ProjectionOutcome,
    ReportOutcome,
)
from sra_desktop.api.request import Data, PathLike, Request, Source
from sra_desktop.core.result import Result
from sra_desktop.core.spec import AnyInputs
from sra_desktop.util.steps import finish


def load(
    parfile: PathLike, *, data: "Data | None" = None, settings: Mapping[str, Any] | None = None
) -> AnyInputs:
    """Read and check a parfile and its datafiles.

    `data` takes the datafile's place: another file, or a pandas DataFrame. `settings` replace the
    parfile's, by dotted name: `{"priors.msy_t": [100, 900]}`.
    """
    return Request(parfile, data, settings).load()[0]


def run(
    source: Source,
    *,
    data: "Data | None" = None,
    settings: Mapping[str, Any] | None = None,
    method: str | None = None,
    trials: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Result:
    """Run a parfile, what `load` gave, or a Result's inputs. Check `converged` before using it.

    `data` and `settings` are as for `load`. `method`, `trials` and `seed` replace those in the
    parfile. The number of threads, by default one for each core, never changes the numbers.
    """
    return finish(tasks.run(Request(source, data, settings, method, trials, seed, threads)))


def check(
    source: Source,
    *,
    data: "Data | None" = None,
    settings: Mapping[str, Any] | None = None,
    method: str | None = None,
    trials: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> CheckOutcome:
    """Check whether a result can be trusted: convergence, fit, retrospective pattern and more.

    The options are those of `run`. A Result is run again only if they change its fit.
    """
    return finish(tasks.check(Request(source, data, settings, method, trials, seed, threads)))


def project(
    source: Source,
    *,
    tac: npt.ArrayLike | None = None,
    years: int | None = None,
    data: "Data | None" = None,
    settings: Mapping[str, Any] | None = None,
    method: str | None = None,
    trials: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> ProjectionOutcome:
    """Project a stock `years` ahead, under the constant catches `tac` (tonnes) and other policies.

    The other options are those of `run`. A Result is run again only if they change its fit.
    """
    request = Request(source, data, settings, method, trials, seed, threads)
    tac_t = None if tac is None else np.array(tac, object, ndmin=1).tolist()
    return finish(tasks.project(request, tac_t, years))


def compare(
    source: Source,
    *,
    data: "Data | None" = None,
    settings: Mapping[str, Any] | None = None,
    method: str | None = None,
    trials: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> ComparisonOutcome:
    """Run the parfile's scenarios, and set them beside its base case.

    The options are those of `run`. A Result is run again only if they change its fit.
    """
    return finish(tasks.compare(Request(source, data, settings, method, trials, seed, threads)))


def evaluate(
    source: Source,
    *,
    tune: bool = False,
    data: "Data | None" = None,
    settings: Mapping[str, Any] | None = None,
    method: str | None = None,
    trials: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> EvaluationOutcome:
    """Test harvest strategies in closed loop. `tune` tunes each one to the risk.

    The other options are those of `run`. A Result is run again only if they change its fit.
    """
    request = Request(source, data, settings, method, trials, seed, threads)
    return finish(tasks.evaluate(request, tune))


def bridge(old: Source, new: Source, *, threads: int | None = None) -> BridgeOutcome:
    """Go from one assessment to the next a change at a time. Either may be a saved run's path."""
    return finish(tasks.bridge(*(Request.of_assessment(each, threads) for each in (old, new))))


def report(
    source: Source,
    out: PathLike,
    *,
    since: Source | None = None,
    data: "Data | None" = None,
    settings: Mapping[str, Any] | None = None,
    method: str | None = None,
    trials: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> ReportOutcome:
    """Write the report, its figures and tables, and the saved run, in the folder `out`.

    `since` is an earlier assessment to bridge from, as for `bridge`.
    The other options are those of `run`. A Result is run again only if they change its fit.
    """
    request = Request(source, data, settings, method, trials, seed, threads)
    earlier = None if since is None else Request.of_assessment(since, threads)
    return finish(tasks.report(request, Path(out), earlier))
