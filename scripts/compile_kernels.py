"""Compile every model's kernels into the cache, so that parallel tests need not each do it."""

import operator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from sra_desktop.models.registry import MODELS, spec_for

if __name__ == "__main__":
    loaders = [load for model in MODELS for load in spec_for(model).kernel_loaders]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        list(pool.map(operator.call, loaders))
