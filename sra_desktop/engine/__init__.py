"""Numbers only: arrays in, arrays out. No Qt, no tables, no printing."""

from sra_desktop.util.windows import lend_cpp_runtime

lend_cpp_runtime()
