"""A grid of places by days that moves to disk when it is large, so that memory does not grow with the input."""

import tempfile

import numpy as np

from darkfigure_kernels.compiling import Floats

IN_MEMORY_CELLS = 4_000_000


class Grid:
    def __init__(self, places: int, days: int) -> None:
        self.shape = (places, days)
        self._held = np.full(self.shape, np.nan) if places * days <= IN_MEMORY_CELLS else None
        if self._held is None:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 (lives as long as the grid)
            block = np.full((IN_MEMORY_CELLS // days + 1, days), np.nan)
            for done in range(0, places, len(block)):
                self._file.write(block[: places - done].data)
            self._file.flush()

    def open(self) -> Floats:
        """The cells, writable. Mapped afresh each time, so that pages are released once the caller is done."""
        if self._held is not None:
            return self._held
        return np.asarray(np.memmap(self._file, np.float64, "r+", shape=self.shape))

    def __del__(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
