"""Numbers, names and tables as people read them in a terminal."""

import math
import re
from collections.abc import Iterable, Sequence

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_UNITS = ((1e12, " T"), (1e9, " B"), (1e6, " M"), (1e3, " k"))


def printable(text: str) -> str:
    """With control characters spelled out, so that a name from a file cannot steer the terminal."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def readable(number: float | None) -> str:
    """As in 1.23 M."""
    if number is None or math.isnan(number):
        return "-"
    rounded = float(f"{number:.3g}")
    if abs(rounded) >= 1e15 or abs(rounded) < 100:
        return f"{rounded:g}"
    if abs(rounded) < 10_000:
        return f"{number:,.0f}"
    size, unit = next((size, unit) for size, unit in _UNITS if abs(rounded) >= size)
    return f"{rounded / size:g}{unit}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def columns(header: Sequence[str], rows: Iterable[Sequence[object]], left: Sequence[int] = (0,)) -> str:
    """Aligned to the right, but for the columns in `left`."""
    cells = [list(header), *([printable(str(cell)).replace("\n", " ") for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(widths[at]) if at in left else cell.rjust(widths[at]) for at, cell in enumerate(row)
        ).rstrip()
        for row in cells
    )


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(str(cell).replace("|", "\\|") for cell in row) + " |" for row in cells)
