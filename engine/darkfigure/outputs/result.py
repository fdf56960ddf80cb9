"""What `estimate`, `sweep` and `load` return."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from ..errors import InputError, listing
from .export import export_table
from .figures import chart
from .folder import locked, recover, refuse_foreign
from .report import render_report
from .stored import RECORD, REPORT, Stored, read_folder, replacing
from .summary import summarise

if TYPE_CHECKING:
    import altair


class Result(Mapping[str, pl.DataFrame]):
    """A run's tables as Polars frames, by name: `result["estimates"]` or `result.estimates`.

    Tables in a folder are read when first asked for. `print(result)` gives the summary.
    """

    def __init__(self, stored: Stored, folder: str | os.PathLike[str] | None) -> None:
        self._held, self._frames = stored, dict[str, pl.DataFrame]()
        self._record_file = None if folder is None else Path(folder).expanduser().resolve() / RECORD
        self._stamp = self._current_stamp()

    def _current_stamp(self) -> int | None:
        return self._record_file.stat().st_mtime_ns if self._record_file and self._record_file.exists() else None

    @property
    def _stored(self) -> Stored:
        if self._current_stamp() != self._stamp:
            raise InputError(f"{self._record_file}: has been replaced since this result was made. Load it again.")
        return self._held

    @property
    def record(self) -> dict[str, Any]:
        """The content of run.json: version, settings, checksums, notices and timings."""
        return self._held.record

    def __getitem__(self, name: str) -> pl.DataFrame:
        if name not in self._frames:
            self._frames[name] = self._stored.tables[name].collect()
        return self._frames[name]

    def __getattr__(self, name: str) -> pl.DataFrame:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self:
            raise AttributeError(f"This result has no table {name!r}. It has {listing(self, 30)}.")
        return self[name]

    def __contains__(self, name: object) -> bool:
        return name in self._held.tables

    def __iter__(self) -> Iterator[str]:
        return iter(self._held.tables)

    def __len__(self) -> int:
        return len(self._held.tables)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    def __str__(self) -> str:
        return summarise(self._stored)

    def __repr__(self) -> str:
        return f"<darkfigure.Result with {listing(self, 30)}>"

    def figure(self, name: str, region: str | None = None, *, method: str | None = None) -> "altair.TopLevelMixin":
        """One of the report's figures as an Altair chart; its `.save()` writes PNG, SVG or PDF.

        `region` defaults to the one with most cases. `method` chooses whose spread a sweep's figure shows.
        """
        return chart(self._stored, name, region, method)

    def export(self, file: str | os.PathLike[str], table: str = "estimates", *, overwrite: bool = False) -> None:
        """Write a table as CSV or Excel, by the file's extension."""
        export_table(self._stored, table, Path(file), overwrite)


def open_folder(folder: str | os.PathLike[str]) -> Stored:
    path = Path(folder).expanduser()
    recover(path)
    return read_folder(path)


def rewrite_report(folder: Path) -> Path:
    open_folder(folder)  # so that locking never creates a folder
    with locked(folder):
        refuse_foreign(folder, [REPORT])
        with replacing(folder / REPORT) as draft:
            draft.write_text(render_report(read_folder(folder)), encoding="utf-8")
    return folder / REPORT


def load(folder: str | os.PathLike[str]) -> Result:
    """Open the folder of a finished run or sweep."""
    return Result(open_folder(folder), folder)
