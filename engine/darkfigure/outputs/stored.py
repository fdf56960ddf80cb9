"""A finished run's tables and record, and the files that hold them."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from .._version import FORMAT_VERSION, __version__
from ..errors import InputError, check_format

RECORD, REPORT = "run.json", "report.html"
METADATA = {"darkfigure_format_version": str(FORMAT_VERSION), "darkfigure_version": __version__}
PAGE_MARK = '<meta name="generator" content="darkfigure'


@dataclass
class Stored:
    record: dict[str, Any]  # as in run.json
    tables: dict[str, pl.LazyFrame]

    @property
    def is_sweep(self) -> bool:
        return bool(self.record["kind"] == "sweep")

    @property
    def headline(self) -> str:
        """The method shown first: `combined` if it ran."""
        return str(self.record["methods"][0])


def write_parquet(rows: pl.LazyFrame, file: Path) -> None:
    rows.sink_parquet(file, compression="zstd", compression_level=1, metadata=METADATA)


def scan_parquet(file: Path) -> pl.LazyFrame:
    return pl.scan_parquet(file, glob=False, hive_partitioning=False)


def is_ours(file: Path) -> bool:
    """Going by the mark inside it, not by its name."""
    try:
        if file.is_symlink():
            return False
        if file.suffix == ".parquet":
            return file.is_file() and METADATA.keys() <= pl.read_parquet_metadata(file).keys()
        if file.suffix == ".json":
            return bool(json.loads(file.read_bytes())["program"] == "darkfigure")
        with file.open("rb") as page:
            return PAGE_MARK.encode() in page.read(1000)
    except (OSError, ValueError, LookupError, TypeError, pl.exceptions.PolarsError):
        return False


def read_folder(folder: Path) -> Stored:
    if not is_ours(folder / RECORD):
        raise InputError(f"{folder}: holds no finished run. Give the --out folder of one, or finish it with --resume.")
    record = json.loads((folder / RECORD).read_bytes())
    check_format(record.get("format_version"), folder / RECORD)
    files = [folder / Path(name).name for name in record["files"] if name.endswith(".parquet")]
    for file in files:
        if not is_ours(file):
            raise InputError(f"{file}: is missing or damaged. Restore it, or run again.")
    return Stored(record, {file.stem: scan_parquet(file.resolve()) for file in files})


@contextmanager
def replacing(file: Path) -> Iterator[Path]:
    """A draft beside `file` that takes its place only once it is whole."""
    draft = file.with_name(f".{os.getpid()}-{file.name}")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
    except OSError as error:
        raise InputError(f"{file}: cannot be written ({error.strerror}). Choose another place.") from None
    try:
        yield draft
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)
