"""Text files and Excel sheets: grids of text in which the header, titles and footnotes have to be found."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import polars as pl

from ..errors import InputError, listing
from ..settings import Settings
from .dates import looks_like_date
from .decoding import read_utf8
from .publishers import recognise
from .source import ROW, Source, cell
from .vocabulary import is_known, split_wide_header

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_SAMPLE_ROWS = 60


def _header_score(cells: Sequence[str], settings: Settings) -> int:
    names = [name.strip() for name in cells if name.strip()]
    if len(names) < 2 and not any(map(is_known, names)):
        return 0
    given = {assignment.partition("=")[2].strip() for assignment in settings.column}
    dates = sum(map(looks_like_date, names))
    named = sum(name in given or is_known(name) or split_wide_header(name) is not None for name in names[:200])
    return named + (dates if dates > 2 else 0) + 100 * (recognise(names) is not None)


def _find_header(rows: Sequence[Sequence[str]], settings: Settings) -> tuple[int, int]:
    """The row that looks most like a header, with its score; failing that, the first well-filled row."""
    filled = [sum(bool(text.strip()) for text in row) for row in rows]
    full = [number for number, count in enumerate(filled) if count > max(filled) / 3] or [0]
    scores = {number: _header_score(rows[number], settings) for number in full[:20]}
    best = max(scores, key=scores.__getitem__)
    return best, scores[best]


def _body(source: Source, grid: pl.DataFrame, header_row: int) -> pl.LazyFrame:
    """The rows below the header, without blank ones, comments, footnotes and the header repeated."""
    cells = [cell(position) for position in range(len(source.headers))]
    grid = grid.with_row_index(ROW, header_row + 2)
    lead = cells[:8]
    filled = pl.sum_horizontal(pl.col(lead).str.strip_chars().str.len_bytes() > 0)
    grid = grid.with_columns(filled=filled)
    sparse = grid.filter(pl.col("filled") <= 1)
    sparse = sparse.with_columns(filled=pl.sum_horizontal(pl.col(cells).str.strip_chars().str.len_bytes() > 0))
    last_full = grid.filter(pl.col("filled") > 1)[ROW].max() or grid.height + header_row + 2
    remark = pl.col(cell(0)).str.contains(r"^\s*#") | (
        (pl.col(ROW) > last_full) & pl.col(cell(0)).str.contains(r"[^\d\W]{2}.*[\s:]|^\s*[*(]")
    )
    remarks = sparse.filter(pl.col("filled") == 1, remark)
    if remarks.height:
        source.notice(f"skipped the remark in row {listing(remarks[ROW])}.")
    repeated = pl.all_horizontal(pl.col(cell(i)).str.strip_chars() == source.headers[i] for i in range(len(lead[:2])))
    dropped = pl.concat([sparse.filter(pl.col("filled") == 0)[ROW], remarks[ROW], grid.filter(repeated)[ROW]])
    return (grid.filter(~pl.col(ROW).is_in(dropped.implode())) if len(dropped) else grid).drop("filled").lazy()


def _split(text: str, separator: str) -> list[list[str]]:
    return list(islice(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), _SAMPLE_ROWS))


def _choose_separator(text: str, settings: Settings) -> tuple[str, list[list[str]], int]:
    options = []
    for separator in _SEPARATORS:
        try:
            rows = _split(text, separator)
        except csv.Error:
            continue
        header, score = _find_header(rows, settings)
        widths = Counter(len(row) for row in rows[header:])
        width = len(rows[header])
        options.append(((score, width > 1 and widths[width], width), separator, rows, header))
    return max(options, key=lambda option: option[0])[1:] if options else (",", [[]], 0)


def _skip_records(content: bytes, count: int, separator: str) -> bytes:
    reader = csv.reader((line.decode() for line in io.BytesIO(content)), delimiter=separator, skipinitialspace=True)
    for _ in range(count):
        next(reader)
    return content.split(b"\n", reader.line_num)[-1] if content.count(b"\n") >= reader.line_num else b""


def read_text(path: Path, stem: str, settings: Settings) -> Source:
    content, encoding, guessed = read_utf8(path, settings.encoding)
    head = content[:4_000_000].decode(errors="ignore")
    if not head.strip():
        raise InputError(f"{path}: is empty. Give a table with a header and rows.")
    if re.match(r"\s*[<{\[]", head) and re.match(r"\s*(<(!doctype|html|\?xml)|\[?\s*\{)", head, re.IGNORECASE):
        raise InputError(f"{path}: is a web page or JSON, not a table. Download the raw CSV, or save it as one.")
    separator, rows, header_row = _choose_separator(head, settings)
    headers = [name.strip() for name in rows[header_row]]
    source = Source(str(path), stem, headers, pl.LazyFrame(), separator=separator)
    source.notes.append(f"text in {encoding}, separated by {_SEPARATORS[separator]}, header in row {header_row + 1}")
    if guessed is not None:
        source.notice(f"is not UTF-8; read as {encoding}. If {guessed!r} looks wrong, give --encoding.")

    # Two spare columns catch rows that are too long; the first line sets the width.
    names = [cell(position) for position in range(len(headers) + 2)]
    body = _skip_records(content, header_row + 1, separator)
    if (separator + ' "').encode() in body[:100_000]:
        body = body.replace((separator + ' "').encode(), (separator + '"').encode())
    try:
        grid = pl.read_csv(
            (separator.join(["_"] * len(names)) + "\n").encode() + body,
            has_header=False,
            separator=separator,
            infer_schema=False,
            truncate_ragged_lines=True,
        )[1:]
    except pl.exceptions.PolarsError:
        odd = (number for number, line in enumerate(io.BytesIO(content), 1) if line.count(b'"') % 2)
        raise source.error("a quotation mark is not closed or not doubled. Correct it.", next(odd, None)) from None
    grid.columns = names
    overflow = grid.select(pl.any_horizontal(pl.col(names[-2:]).str.strip_chars() != "")).to_series().arg_true()
    if len(overflow):
        problem = f"has more cells than the header's {len(headers)}. Put quotes around values that hold {separator!r}."
        raise source.error(problem, overflow[0] + header_row + 2)
    source.frame = _body(source, grid.drop(names[-2:]), header_row)
    return source


def read_excel(path: Path, stem: str, settings: Settings) -> Source:
    import fastexcel

    try:
        book = fastexcel.read_excel(path)
        if settings.sheet and settings.sheet not in book.sheet_names:
            raise InputError(f"{path}: has no sheet {settings.sheet!r}. Give --sheet {listing(book.sheet_names)}.")
        found = []
        for name in [settings.sheet] if settings.sheet else book.sheet_names:
            grid = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
            if grid.height:
                rows = grid.head(_SAMPLE_ROWS).fill_null("").rows()
                found.append((name, grid, rows, *_find_header(rows, settings)))
    except fastexcel.FastExcelError as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{path}: cannot be opened as a workbook ({reason}). Save it again, or as CSV.") from None
    if not found:
        raise InputError(f"{path}: is empty. Give a table with a header and rows.")
    name, grid, rows, header_row, _ = max(found, key=lambda sheet: min(sheet[4], 3))
    source = Source(str(path), stem, [text.strip() for text in rows[header_row]], pl.LazyFrame())
    source.notes.append(f"Excel sheet {name!r}, header in row {header_row + 1}")
    if len(found) > 1:
        others = listing(repr(sheet[0]) for sheet in found if sheet[0] != name)
        source.notice(f"read sheet {name!r} and not {others}; choose with --sheet.")
    grid.columns = [cell(position) for position in range(grid.width)]
    source.frame = _body(source, grid[header_row + 1 :], header_row)
    return source
