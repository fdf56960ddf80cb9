"""Arrays into output tables, where what is unknown is null."""

from typing import Any

import numpy as np
import polars as pl

from darkfigure_kernels.compiling import Codes

from .status import Status

Tables = dict[str, pl.DataFrame]
_LABELS = [status.label for status in Status]


def table(**columns: Any) -> pl.DataFrame:
    """Float arrays lose their NaN and infinities, and `status` codes become their labels."""
    for name, values in columns.items():
        if name == "status":
            columns[name] = pl.Series(_LABELS).gather(values)
        elif isinstance(values, np.ndarray) and values.dtype.kind == "f":
            infinite = np.isinf(values)
            columns[name] = pl.Series(
                np.where(infinite, np.nan, values) if infinite.any() else values, nan_to_null=True
            )
    return pl.DataFrame(columns)


def first_status(*rules: tuple[Any, Status | Codes]) -> Codes:
    """The status of the first rule whose condition holds, or ok."""
    status = np.zeros(np.broadcast_shapes(*(np.shape(condition) for condition, _ in rules)), np.uint8)
    for condition, code in reversed(rules):
        np.copyto(status, np.uint8(code) if isinstance(code, Status) else code, where=condition)
    return status
