"""A table as it was found in a file, before anything is known of its meaning."""

from collections import Counter
from dataclasses import dataclass, field

import polars as pl

from ..errors import InputError, listing

ROW = "\0row"  # the row's number in its file, under a name that no header has


def cell(position: int) -> str:
    return f"\0{position}"


@dataclass
class Source:
    name: str  # as messages show it
    stem: str  # the name of the region, in a table without one
    headers: list[str]  # as written, repeats included; the frame's columns are cell(0), cell(1), … and ROW
    frame: pl.LazyFrame
    separator: str | None = None
    notes: list[str] = field(default_factory=list)  # how it was read, for `check`
    notices: list[str] = field(default_factory=list)  # what every run should say

    def error(self, problem: str, row: int | None = None, column: str | None = None) -> InputError:
        place = "".join([f", row {row}" if row is not None else "", f", column {column!r}" if column else ""])
        return InputError(f"{self.name}{place}: {problem}")

    def missing(self, role: str, other_cure: str = "") -> InputError:
        held = listing(map(repr, self.headers), 12)
        also = " (or cumulative_cases=NAME for running totals)" if role == "cases" else ""
        return self.error(
            f"has no column of {role}; it has {held}. Name it with --column {role}=NAME{also}{other_cure}."
        )

    def notice(self, text: str) -> None:
        self.notices.append(f"{self.name}: {text}")

    def column(self, header: str) -> pl.Expr:
        if self.headers.count(header) > 1:
            raise self.error(f"two columns are headed {header!r}. Rename or remove one.")
        return pl.col(cell(self.headers.index(header)))

    def dtype(self, header: str) -> pl.DataType:
        return self.frame.collect_schema()[cell(self.headers.index(header))]

    def refuse_repeats(self, headers: list[str]) -> None:
        for header, count in Counter(headers).items():
            if count > 1:
                self.column(header)


def as_text(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    """Trimmed text, or null. A code that a typed file holds as 1001.0 becomes 1001."""
    text = column.cast(pl.String)
    text = text.str.strip_suffix(".0") if dtype.is_float() else text.str.strip_chars()
    return pl.when(text != "").then(text)
