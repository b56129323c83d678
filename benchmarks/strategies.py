"""The closed loop's speed on hake, beside its NumPy twin. Run: python -m benchmarks.strategies"""

import statistics
import time
from collections import defaultdict

import numpy as np
import psutil

import sra_desktop
from benchmarks.window import HAKE
from reference.closed_loop_inputs import twin_inputs, twin_refit
from reference.closed_loop_numpy import catch_rate_rule
from sra_desktop.advice.strategies.loop import ClosedLoop, Conditions

RULE = {"target_index": 0.6, "limit_index": 0.25, "recent_years": 4, "max_change_percent": 20}
RULES = [
    RULE | {"target_catch_t": catch, "lag_years": 0, "interval_years": 1}
    for catch in range(100_000, 300_000, 10_000)
]


def twin_refits(loop: ClosedLoop, every: int) -> None:
    """The twin's fits alone, to futures of a catch-rate rule."""
    inputs, refit, history = twin_inputs(loop), twin_refit(loop), loop.history
    ratio, catch_t = catch_rate_rule(*inputs, RULES[8])
    index = ratio / ratio[0] * history.index[-1] * np.exp(loop.errors.log_error)
    pairs = (history.catch_t, catch_t), (history.index, index)
    data = [np.vstack([np.tile(past[:, None], loop.draws), later]) for past, later in pairs]
    point = np.tile(refit.centre[:, None] + [[0.3], [0]], loop.draws)
    for year in range(0, len(loop.year), every):
        point = refit.fit(point, *(part[: len(history.year) + year] for part in data))


def main() -> None:
    seconds, failed = defaultdict(list), []
    for seed in range(6):
        result = sra_desktop.run(HAKE, seed=seed)

        def evaluated(procedures: list[dict[str, object]], result: object = result) -> object:
            settings = {"evaluation.procedures": procedures}
            return sra_desktop.evaluate(result, settings=settings).strategies

        began = time.perf_counter()
        found = evaluated([rule | {"kind": "index_target"} for rule in RULES])
        seconds["20 rules: all, with set-up and four what-ifs"].append(time.perf_counter() - began)
        seconds["20 rules: the loop"].append(found.seconds)
        began = time.perf_counter()
        for rule in RULES:
            catch_rate_rule(*twin_inputs(found.loop), rule)
        seconds["20 rules: NumPy"].append(time.perf_counter() - began)
        for every in 3, 1:
            asked = {"kind": "assessment_rule", "estimate": "refit", "interval_years": every}
            rule = found.strategies[0].outcome.procedure.model_validate(
                asked | {"rate_multiple": 1}
            )
            began = time.perf_counter()
            failed.append(found.loop.run([rule], Conditions())[0].failed_refits)
            seconds[f"A refit every {every} years"].append(time.perf_counter() - began)
    for name, times in seconds.items():  # the first seed only warms up
        print(f"{name}: median {statistics.median(times[1:]):.3f} s, slowest {max(times[1:]):.3f}")
    print(f"Refits that failed: {max(failed):.1%} at most")
    print(f"Memory: {psutil.Process().memory_info().rss / 1e6:.0f} MB")
    began = time.perf_counter()
    twin_refits(found.loop, 3)
    print(f"NumPy, 8 steps of a refit every 3 years: {time.perf_counter() - began:.1f} s")


if __name__ == "__main__":
    main()
