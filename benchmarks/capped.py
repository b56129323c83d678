"""A run that is stopped, as a user would stop it, if it takes too long; and its memory."""

import sys
import time

from sra_desktop.models.dispatch import start


def capped(inputs, seconds, threads=None):
    """The result; or after so many seconds, the unfinished one so far."""
    run, deadline = start(inputs, threads), time.perf_counter() + seconds
    try:
        while True:
            snapshot = next(run)
            if time.perf_counter() > deadline and (so_far := snapshot.result()):
                run.close()
                return so_far
    except StopIteration as end:
        return end.value


def peak_memory(children=False):
    if sys.platform != "linux":
        return "not measured"
    import resource

    usage = resource.getrusage(resource.RUSAGE_CHILDREN if children else resource.RUSAGE_SELF)
    return f"{usage.ru_maxrss / 2**20:.2f} GB"
