"""Procedures tried on one closed loop, and tuned. Outcomes are kept, so that a slider is quick."""

import time
from collections.abc import Sequence

import numpy as np

from sra_desktop.advice.strategies.loop import ClosedLoop, Conditions
from sra_desktop.advice.strategies.performance import ProcedureOutcome
from sra_desktop.advice.strategies.procedures import control_of
from sra_desktop.core.evaluation_settings import Procedure
from sra_desktop.core.progress import Snapshot, Task

BATCH, KEPT = 20_000, 2_000  # futures that run side by side; outcomes
GAINS = (0.0, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0, 8.0)


class Trials:
    def __init__(self, loop: ClosedLoop, judged_from: int) -> None:
        self.loop, self.judged_from, self.seconds = loop, judged_from, 0.0
        self._kept: dict[tuple[Procedure, Conditions], ProcedureOutcome] = {}

    def outcomes(
        self, procedures: Sequence[Procedure], conditions: Conditions
    ) -> Task[list[ProcedureOutcome]]:
        """Those of completed procedures. Each refit runs alone, so that Stop can come between."""
        kept = {} if len(self._kept) > KEPT else self._kept
        self._kept = kept
        new = [each for each in dict.fromkeys(procedures) if (each, conditions) not in kept]
        quick, size = [p for p in new if p.estimate != "refit"], max(BATCH // self.loop.draws, 1)
        batches = [quick[first : first + size] for first in range(0, len(quick), size)]
        batches += [[each] for each in new if each.estimate == "refit"]
        for i, batch in enumerate(batches):
            yield Snapshot(i / len(batches), "Running the loop")
            began = time.perf_counter()
            futures = self.loop.run(batch, conditions)
            self.seconds += time.perf_counter() - began
            for each, paths in zip(batch, futures, strict=True):
                kept[each, conditions] = ProcedureOutcome.of(
                    each, paths, self.loop, self.judged_from
                )
        return [kept[each, conditions] for each in procedures]

    def tuning_range(self, procedure: Procedure) -> Sequence[float]:
        """Values of its control, from the boldest to the most cautious."""
        if procedure.kind == "index_slope":
            return GAINS
        history = self.loop.history
        top = max(history.catch_t.max(), history.tac_t, history.full_catch_t)
        top = 1.0 if procedure.kind == "assessment_rule" else top
        return [*(float(f"{value:.3g}") for value in top * 2.0 ** np.arange(1, -6, -1)), 0.0]

    def tuned(
        self, procedure: Procedure, conditions: Conditions, risk: float
    ) -> Task[Procedure | None]:
        """The boldest version that meets the risk, to three figures; None if none does.

        The risk need not fall steadily with the gain, so the range is walked before it is halved.
        """

        def at(value: float) -> Procedure:
            return procedure.model_copy(update={control_of(procedure): value})

        def meets(value: float) -> Task[bool]:
            (outcome,) = yield from self.outcomes([at(value)], conditions)
            return outcome.worst_p_below_limit < risk

        risky = None
        for safe in self.tuning_range(procedure):
            if (yield from meets(safe)):
                break
            risky = safe
        else:
            return None
        for _ in range(10):
            if risky is None or (middle := float(f"{(risky + safe) / 2:.3g}")) in (risky, safe):
                break
            risky, safe = (risky, middle) if (yield from meets(middle)) else (middle, safe)
        return at(safe)
