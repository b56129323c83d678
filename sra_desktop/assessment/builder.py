"""The one way from a model's estimates to its Result, and to its status line."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sra_desktop.assessment.estimates import Estimates
from sra_desktop.core.call import Doubt, Sensitivity
from sra_desktop.core.fits import FitDiagnostics
from sra_desktop.core.result import UNFINISHED, Result, state_of, summarised, unreliable
from sra_desktop.core.spec import AnyInputs
from sra_desktop.engine.inference.ensemble import McmcState
from sra_desktop.engine.inference.multistart import Starts
from sra_desktop.engine.inference.optimiser import Mode
from sra_desktop.engine.inference.sample import Convergence
from sra_desktop.util.formatting import counted
from sra_desktop.util.stopwatch import Stopwatch

METHOD_NAMES = {
    "sir": "SIR",
    "mcmc": "MCMC",
    "priors": "Priors",
    "deterministic": "Deterministic",
    "equilibrium": "Equilibrium",
}


@dataclass(frozen=True)
class ResultBuilder:
    """The maker of one run's results, in the words of its model."""

    inputs: AnyInputs
    summary: Callable[[Result], Iterable[str]]
    caveat: Callable[[Result], str] = unreliable
    classify: Callable[[Result], Mapping[str, Any]] = lambda _: {}  # fields of its status class
    clock: Stopwatch = field(default_factory=Stopwatch)

    def numbers(
        self, method: str, estimates: Estimates, diagnostics: Mapping[str, float], **fields: Any
    ) -> Result:
        """A result with no words yet. It is unfinished and unconverged unless `fields` say so."""
        settings, fields = self.inputs.settings, {"converged": False, "finished": False, **fields}
        blank = Result(settings.model, method, settings.run.seed, inputs=self.inputs, **fields)
        return extended(blank, estimates, diagnostics)

    def worded(self, result: Result, warnings: Iterable[str] = ()) -> Result:
        """The result with its warnings, the notes on its inputs, its summary and its time."""
        first = () if result.finished else (UNFINISHED,)
        return self.reworded(
            replace(
                result,
                converged=bool(result.converged and result.finished),
                warnings=(*first, *warnings, *self.inputs.notices),
            )
        )

    def reworded(self, result: Result) -> Result:
        """The result with its class, its summary and its time brought up to date."""
        result = replace(result, seconds=self.clock.seconds, **self.classify(result))
        return summarised(result, self.summary(result), self.caveat(result))

    def with_call(self, result: Result, doubts: tuple[Doubt, ...]) -> Result:
        """The result once its doubts are tried."""
        call = Sensitivity(result.p_overfished or 0.0, doubts).call
        return self.reworded(replace(result, call=call, doubts=doubts))


def extended(
    result: Result, estimates: Estimates, diagnostics: Mapping[str, float], **fields: Any
) -> Result:
    """The result with more estimates and diagnostics, which replace any of the same names."""
    joined = Estimates(result.quantities, result.series, result.arrays, result.draws) | estimates
    return replace(
        result, **vars(joined), diagnostics={**result.diagnostics, **diagnostics}, **fields
    )


def search_diagnostics(
    mode: Mode, starts: Starts | None = None, log_likelihood: float | None = None
) -> dict[str, float]:
    """The diagnostics of a best fit. Its log-likelihood includes the priors, unless given."""
    return FitDiagnostics(
        log_likelihood=-mode.nll if log_likelihood is None else log_likelihood,
        largest_gradient=mode.largest_gradient,
        starts=len(starts.modes) if starts else None,
        starts_agreeing=starts.agreeing if starts else None,
    ).to_dict()


def sample_diagnostics(convergence: Convergence, state: McmcState | None) -> dict[str, float]:
    """The diagnostics of a sample, with those of any chains that drew it."""
    return FitDiagnostics(
        **vars(convergence),
        chains=state.kept[0].shape[1] if state and state.kept else None,
        warm_up_trials=state.warm_up_trials if state else None,
    ).to_dict()


def status_line(result: Result, *details: str) -> str:
    """The run in a few figures, with any of the model's own."""
    fit, parts = (
        FitDiagnostics.of(result.diagnostics),
        [METHOD_NAMES.get(result.method, "Best fit")],
    )
    if fit.starts and fit.ess is None:
        parts.append(f"{fit.starts_agreeing:.0f} of {fit.starts:.0f} starts agree")
        if fit.largest_gradient is not None:
            parts.append(f"gradient {fit.largest_gradient:.1g}")
    if result.trials:
        parts.append(counted(result.trials, "trial"))
    parts += details
    if fit.ess:
        parts.append(f"ESS {fit.ess:,.0f}")
    return "  |  ".join([*parts, state_of(result), f"{result.seconds:.2f} s"])
