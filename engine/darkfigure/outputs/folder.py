"""Writing a run folder so that no failure damages an earlier result, and no partial result looks whole.

Everything is made in a hidden folder: chunks as they finish, then the final files. Those move into place last, with
run.json after the rest. If that is interrupted, whoever opens the folder next completes it.
"""

import json
import logging
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from ..errors import InputError
from ..tables import Tables
from .stored import RECORD, REPORT, is_ours, scan_parquet, write_parquet

_WORK, _LOCK = ".darkfigure-unfinished", ".darkfigure-lock"
_MANY_CHUNKS = 50  # from here, disk space matters more than the time that packing takes
log = logging.getLogger("darkfigure")


def _listed(folder: Path) -> list[str]:
    if not is_ours(folder / RECORD):
        return []
    return [Path(name).name for name in json.loads((folder / RECORD).read_bytes()).get("files", [])]


def _complete_move(folder: Path) -> None:
    ready = folder / _WORK / "ready"
    if not (ready / RECORD).exists():
        return
    earlier = {*_listed(folder), REPORT}  # a report may have been added since
    outdated = [folder / name for name in earlier - set(_listed(ready)) if is_ours(folder / name)]
    for file in [folder / RECORD, *outdated]:
        file.unlink(missing_ok=True)
    for file in sorted(ready.iterdir(), key=lambda file: file.name == RECORD):
        file.replace(folder / file.name)
    (folder / _WORK / "fingerprint").unlink(missing_ok=True)
    shutil.rmtree(folder / _WORK, ignore_errors=True)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: another run is writing here. Wait for it, or choose another folder.") from None
    except OSError as error:
        problem = "is a file" if folder.is_file() else f"cannot be written ({error.strerror})"
        raise InputError(f"{folder}: {problem}. Choose another folder.") from None
    try:
        _complete_move(folder)
        yield
    finally:
        lock.release()


def recover(folder: Path) -> None:
    if (folder / _WORK / "ready").exists():
        with locked(folder):
            pass


def refuse_foreign(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        file = folder / name
        if (file.exists() or file.is_symlink()) and not is_ours(file):
            raise InputError(f"{file}: is not a result of darkfigure, so it is kept. Move it, or choose another --out.")


class Memory:
    """Stands in for a Folder when nothing is to be written."""

    def __init__(self) -> None:
        self.chunks: dict[int, Tables] = {}

    def keep(self, number: int, tables: Tables) -> None:
        self.chunks[number] = tables

    def pieces(self) -> dict[str, pl.LazyFrame]:
        chunks = [self.chunks[number] for number in sorted(self.chunks)]
        names = dict.fromkeys(name for chunk in chunks for name in chunk)
        return {name: pl.concat(chunk[name] for chunk in chunks if name in chunk).lazy() for name in names}

    def write(self, name: str, rows: pl.LazyFrame) -> pl.LazyFrame:
        return rows.collect().lazy()


class Folder:
    """To be used while `locked`."""

    def __init__(self, path: Path, fingerprint: str, chunks: int, resume: bool, inputs: list[Path]) -> None:
        self.path, self._work, self._count = path, path / _WORK, chunks
        self._chunks, self._final = self._work / "chunks", self._work / "final"
        refuse_foreign(path, [RECORD, REPORT, "estimates.parquet", "rt.parquet", "counts.parquet", "repairs.parquet"])
        for file in inputs:
            if file.resolve().parent == path.resolve() and file.suffix == ".parquet" and is_ours(file):
                raise InputError(f"{file}: is an input, and the results would replace it. Choose another --out.")
        mark = self._work / "fingerprint"
        if not mark.exists():
            resume = False
        elif not resume:
            log.info("Starting afresh in place of the unfinished run in %s; --resume would have continued it.", path)
        elif mark.read_text() != fingerprint:
            raise InputError(
                f"{path}: the inputs, settings or version have changed since the unfinished run here. "
                "Restore them, or leave out --resume to start afresh."
            )
        if not resume:
            mark.unlink(missing_ok=True)
            shutil.rmtree(self._work, ignore_errors=True)
            self._chunks.mkdir(parents=True)
            (self._work / "draft").write_text(fingerprint)
            (self._work / "draft").replace(mark)
        for leftover in [self._final, *self._chunks.glob("*.draft")]:
            shutil.rmtree(leftover, ignore_errors=True)
        self._final.mkdir()

    def finished(self) -> set[int]:
        return {int(chunk.name) for chunk in self._chunks.iterdir()}

    def keep(self, number: int, tables: Tables) -> None:
        draft = self._chunks / f"{number}.draft"
        draft.mkdir()
        for name, frame in tables.items():
            frame.write_ipc(draft / name, compression="lz4" if self._count >= _MANY_CHUNKS else "uncompressed")
        draft.rename(self._chunks / str(number))

    def pieces(self) -> dict[str, pl.LazyFrame]:
        files: dict[str, list[Path]] = {}
        for number in range(self._count):
            for file in sorted((self._chunks / str(number)).iterdir()):
                files.setdefault(file.name, []).append(file)
        return {name: pl.scan_ipc(parts, glob=False, hive_partitioning=False) for name, parts in files.items()}

    def write(self, name: str, rows: pl.LazyFrame) -> pl.LazyFrame:
        write_parquet(rows, self._final / f"{name}.parquet")
        return scan_parquet(self._final / f"{name}.parquet")

    def publish(self, record: dict[str, Any], page: str | None) -> None:
        if page is not None:
            (self._final / REPORT).write_text(page, encoding="utf-8")
        names = sorted(file.name for file in self._final.iterdir())
        refuse_foreign(self.path, [*names, RECORD])
        record["files"] = names
        (self._final / RECORD).write_text(json.dumps(record, indent=1) + "\n")
        self._final.rename(self._work / "ready")
        _complete_move(self.path)
