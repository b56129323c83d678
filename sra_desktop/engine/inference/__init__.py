"""Samplers and optimisers, written over targets that score a batch at a time. They know no fish.

Each method is a generator: it yields a small frozen state after a few milliseconds of work. The
last is its answer. None looks at the clock, so a seed gives the same numbers on any machine load
and any number of threads.
"""
