"""How near the kernels are to the hardware: their generated loops, and the machine's measured rate of arithmetic."""

import re
from typing import Any

import numba
import numpy as np

from darkfigure_kernels import binomial, bootstrap, cori, percentiles, renewal, tanh_fit
from darkfigure_kernels.compiling import Singles, widest_lanes

from .timing import seconds

_PACKED = re.compile(r"^\tv?(?:\w+p[sd]|p\w+)\t.*%([xyz])mm|^\t\w+(?:\.\w+)?\t(v)\d+\.(?:4s|2d)", re.MULTILINE)
_BITS = {"x": 128, "v": 128, "y": 256, "z": 512}
# Roughly the single-precision operations that an item needs, a multiply-add as one and a double as two.
OPERATIONS = {
    "draw": 2.5 * 45 + 15,  # two or three binomials, and the bound
    "fit": 6 * 96 * 30 * 2 + 256 * 16 * 2,  # about six evaluations of 96 days, and the search for a start
    "rt": (48 + 14 + 2 * 12 + 3 * 16) * 2,  # the convolution, window sums, two series, and roots and divisions
    "convolution": 48 * 2,
}


@numba.njit(fastmath=True)
def _multiply_add(values: Singles, rounds: int) -> None:
    widest_lanes()
    half, one = np.float32(0.5), np.float32(1)
    for _ in range(rounds):
        for i in range(len(values)):
            x = values[i]
            values[i] = (((((((x * half + one) * x + half) * x + one) * x + half) * x + one) * x + half) * x + one) * x


def operations_a_second() -> float:
    """Of single-precision multiply-adds on one core, from data in its first cache."""
    values, rounds = np.zeros(4096, np.float32), 20_000
    return 8 * len(values) * rounds / min(seconds(lambda: _multiply_add(values, rounds)) for _ in range(4))


def _widest(function: Any, *arguments: Any) -> int:
    """The widest register that its arithmetic uses. It is compiled afresh, because cached code cannot be read."""
    fresh = numba.jit(**function.targetoptions)(function.py_func)
    fresh.compile(tuple(map(numba.typeof, arguments)))
    assembly = fresh.inspect_asm(fresh.signatures[0])
    assembly = "\n".join(line for line in assembly.splitlines() if not re.match(r"\tv?(mov|p?xor|p?and|p?or)", line))
    return max((_BITS[wide or neon] for wide, neon in _PACKED.findall(assembly)), default=0)


def vector_widths() -> dict[str, int]:
    singles, doubles, grid, days = np.zeros(1, np.float32), np.zeros(1), np.zeros((1, 1)), np.zeros(1, np.int64)
    return {
        "random numbers": _widest(binomial._fill_uniform, np.uint64(0), singles),
        "exact binomials": _widest(binomial._advance_inversion, singles, 0.5, 0, singles, singles, singles),
        "large binomials": _widest(binomial._approximate, singles, 0.5, singles, singles),
        "replicates' bounds": _widest(bootstrap._add_excess, singles[None], 1.0, True, True, doubles),
        "percentiles": _widest(percentiles._count, singles, np.float32(0)),
        "tanh products": _widest(tanh_fit._products, doubles, doubles, doubles, 0, 0, 0.0, 0.0, 0.0, True),
        "convolution": _widest(renewal.convolve, grid, doubles),
        "gamma quantiles": _widest(cori.posterior, grid, grid, days, days, 7, 1.0, 0.2),
    }
