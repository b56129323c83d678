"""Catch rates averaged over fishing grids, whether or not each was fished."""
