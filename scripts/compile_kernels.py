"""Compile every model's kernels into the cache: for parallel tests, and for the installer."""

import operator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from sra_desktop.engine.jit import ready_marker
from sra_desktop.models.registry import MODELS, spec_for

if __name__ == "__main__":
    loaders = [load for model in MODELS for load in spec_for(model).kernel_loaders]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        list(pool.map(operator.call, loaders))
    for model in MODELS:
        ready_marker(model).touch()
