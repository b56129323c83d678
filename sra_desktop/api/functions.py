"""The functions of `sra_desktop`. Each raises InputError for anything that the user can mend."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np
import numpy.typing as npt

from sra_desktop.api import tasks
from sra_desktop.api.tasks import (
    BridgeOutcome,
    CheckOutcome,
    ComparisonOutcome,
    Data,
    EvaluationOutcome,
    PathLike,
    ProjectionOutcome,
    ReportOutcome,
    Request,
    Source,
)
from sra_desktop.core.result import Result
from sra_desktop.core.spec import AnyInputs
from sra_desktop.util.steps import finish


class Options(TypedDict, total=False):
    """The options that the functions share. `run` describes them."""

    data: "Data | None"
    settings: Mapping[str, Any] | None
    method: str | None
    trials: int | None
    seed: int | None
    threads: int | None


def load(
    parfile: PathLike, *, data: "Data | None" = None, settings: Mapping[str, Any] | None = None
) -> AnyInputs:
    """Read and check a parfile and its datafiles.

    `data` takes the datafile's place: another file, or a pandas DataFrame. `settings` replace the
    parfile's, by dotted name: `{"priors.msy_t": [100, 900]}`.
    """
    return Request(parfile, data, settings).inputs


def run(source: Source, **options: Unpack[Options]) -> Result:
    """Run a parfile, what `load` gave, or a Result's inputs. Check `converged` before using it.

    `data` and `settings` are as for `load`. `method`, `trials` and `seed` replace those in the
    parfile. The number of threads, by default one for each core, never changes the numbers.
    """
    return finish(tasks.run(Request(source, **options)))


def check(source: Source, **options: Unpack[Options]) -> CheckOutcome:
    """Check whether a result can be trusted: convergence, fit, retrospective pattern and more.

    The options are those of `run`. A Result is run again only if they change its fit.
    """
    return finish(tasks.check(Request(source, **options)))


def project(
    source: Source,
    *,
    tac: npt.ArrayLike | None = None,
    years: int | None = None,
    **options: Unpack[Options],
) -> ProjectionOutcome:
    """Project a stock `years` ahead, under the constant catches `tac` (tonnes) and other policies.

    The other options are those of `run`. A Result is run again only if they change its fit.
    """
    request = Request(source, **options)
    tac_t = None if tac is None else np.array(tac, object, ndmin=1).tolist()
    return finish(tasks.project(request, tac_t, years))


def compare(source: Source, **options: Unpack[Options]) -> ComparisonOutcome:
    """Run the parfile's scenarios, and set them beside its base case.

    The options are those of `run`. A Result is run again only if they change its fit.
    """
    return finish(tasks.compare(Request(source, **options)))


def evaluate(
    source: Source, *, tune: bool = False, **options: Unpack[Options]
) -> EvaluationOutcome:
    """Test harvest strategies in closed loop. `tune` tunes each one to the risk.

    The other options are those of `run`. A Result is run again only if they change its fit.
    """
    return finish(tasks.evaluate(Request(source, **options), tune))


def bridge(old: Source, new: Source, *, threads: int | None = None) -> BridgeOutcome:
    """Go from one assessment to the next a change at a time. Either may be a saved run's path."""
    return finish(tasks.bridge(*(Request.of_assessment(each, threads) for each in (old, new))))


def report(
    source: Source, out: PathLike, *, since: Source | None = None, **options: Unpack[Options]
) -> ReportOutcome:
    """Write the report, its figures and tables, and the saved run, in the folder `out`.

    `since` is an earlier assessment to bridge from, as for `bridge`.
    The other options are those of `run`. A Result is run again only if they change its fit.
    """
    request = Request(source, **options)
    earlier = None if since is None else Request.of_assessment(since, request.threads)
    return finish(tasks.report(request, Path(out), earlier))
