"""Compile every model's kernels into the cache, so that parallel tests need not each do it."""

from sra_desktop.models.registry import MODELS, spec_for

if __name__ == "__main__":
    for model in MODELS:
        for load in spec_for(model).kernel_loaders:
            load()
