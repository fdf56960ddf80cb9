"""Finding the files that an input names, and opening each by what it holds."""

import glob
import hashlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import polars as pl

from ..errors import InputError
from ..settings import Settings
from .decoding import too_large
from .limits import MAX_TEXT_BYTES
from .publishers import cache_folder, downloads
from .sheets import read_excel, read_text
from .source import ROW, Source, cell

_TABLE_FILE = re.compile(r"[^._~].*\.(parquet|pq|csv|tsv|xlsx|xlsm|xls|ods|arrow|feather|ipc)(\.gz)?", re.IGNORECASE)
_IN_MEMORY_BYTES = 20 * 2**20  # larger Parquet and Arrow files are streamed


def is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def expand(given: str | os.PathLike[str]) -> list[Path]:
    """The files behind a file, a folder, a glob, or the name of a source that `fetch` has downloaded."""
    path = Path(given).expanduser()
    if not path.exists() and str(given) in downloads():
        path = cache_folder() / str(given)
        if not path.is_dir():
            raise InputError(f"{given}: has not been downloaded. Run `darkfigure fetch {given}` first.")
    if path.is_dir():
        visible = (file for file in path.rglob("*") if not any(p[0] in "._" for p in file.relative_to(path).parts))
        files = [file for file in visible if _TABLE_FILE.fullmatch(file.name) and file.is_file()]
    elif path.exists():
        files = [path]
    else:
        files = [Path(file) for file in glob.glob(str(path), recursive=True) if Path(file).is_file()]  # noqa: PTH207
    if not files:
        problem = "holds no CSV, Parquet, Excel or Arrow file" if path.is_dir() else "no such file"
        raise InputError(f"{given}: {problem}. Check the path.")
    return sorted(files)


def _typed(frame: pl.LazyFrame, name: str, stem: str, note: str, small: bool) -> Source:
    headers = frame.collect_schema().names()
    frame = frame.select(pl.nth(position).alias(cell(position)) for position in range(len(headers)))
    frame = frame.with_row_index(ROW, 1)
    return Source(
        name, stem, [text.strip() for text in headers], frame.collect().lazy() if small else frame, notes=[note]
    )


def _partition_values(path: Path) -> dict[str, str]:
    """Columns that a partitioned folder keeps in its names, as in region=North/part-0.parquet."""
    values = {}
    for folder in path.parents:
        key, equals, value = folder.name.partition("=")
        if not equals:
            break
        values[key] = unquote(value)
    return values


def _read_parquet(parts: list[Path], name: str, stem: str) -> Source:
    scans = []
    for part in parts:
        scan = pl.scan_parquet(part, glob=False, hive_partitioning=False)
        held = scan.collect_schema()
        scans.append(scan.with_columns(**{k: pl.lit(v) for k, v in _partition_values(part).items() if k not in held}))
    small = sum(part.stat().st_size for part in parts) < _IN_MEMORY_BYTES
    return _typed(pl.concat(scans, how="diagonal_relaxed"), name, stem, "Parquet", small)


def _open_file(path: Path, settings: Settings) -> Source:
    stem = re.sub(r"(\.\w{1,7})?(\.gz)?$", "", path.name, count=1) or path.name
    if not path.is_file():
        raise InputError(f"{path}: is a pipe or a device. Save its content to a file first.")
    with path.open("rb") as file:
        magic = file.read(6)
    if magic.startswith(b"PAR1"):
        return _read_parquet([path], str(path), stem)
    if magic.startswith(b"ARROW1"):
        return _typed(pl.scan_ipc(path, glob=False), str(path), stem, "Arrow", path.stat().st_size < _IN_MEMORY_BYTES)
    if magic.startswith(b"\xff\xff\xff\xff"):
        return _typed(pl.read_ipc_stream(path).lazy(), str(path), stem, "Arrow", small=True)
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise too_large(path)
    if magic.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_excel(path, stem, settings)
    return read_text(path, stem, settings)


def as_frame(given: Any) -> pl.DataFrame:
    if isinstance(given, pl.LazyFrame):
        return given.collect()
    if isinstance(given, pl.DataFrame):
        return given
    try:
        if type(given).__module__.startswith("pandas"):
            keeps_labels = any(given.index.names) or given.index.dtype.kind == "M"
            table = given.reset_index(names=[n or "date" for n in given.index.names]) if keeps_labels else given
            return pl.from_pandas(table.rename(columns=str))
        if hasattr(given, "__arrow_c_stream__"):
            return pl.DataFrame(given)
    except (TypeError, ValueError, pl.exceptions.PolarsError) as error:
        raise InputError(f"The table cannot be converted ({error}). Give each column one type.") from None
    raise InputError(f"Cannot read a {type(given).__name__}. Give a path, or a Polars, pandas or Arrow table.")


def open_sources(given: Any, settings: Settings) -> Iterator[Source]:
    if not is_path(given):
        yield _typed(as_frame(given).lazy(), "the table", "table", "a table in memory", small=True)
        return
    files, path = expand(given), Path(given)
    try:
        is_part = [f.suffix == ".parquet" and bool(_partition_values(f) or re.match(r"part|\d", f.name)) for f in files]
        if len(files) > 1 and all(is_part):
            yield _read_parquet(files, str(given), path.name if path.is_dir() else path.parent.name)
            return
        for path in files:
            yield _open_file(path, settings)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}). Check the file.") from None
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise InputError(f"{path}: is damaged ({str(error).splitlines()[0]}). Write or download it again.") from None


def checksums(given: Any) -> Iterator[dict[str, Any]]:
    """Of each file behind an input, or of a table in memory."""
    if not is_path(given):
        rows = as_frame(given)
        content = str(rows.schema).encode() + rows.hash_rows().to_numpy().tobytes()
        yield {"path": None, "rows": rows.height, "sha256": hashlib.sha256(content).hexdigest()}
        return
    for path in expand(given):
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        yield {"path": str(path), "bytes": path.stat().st_size, "sha256": digest}
