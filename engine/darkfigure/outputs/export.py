"""Tables and figures as files for other programs."""

from pathlib import Path

import polars as pl

from ..errors import InputError, listing
from .figures import chart
from .stored import Stored, replacing

PICTURES = (".png", ".svg", ".pdf")
_EXCEL_ROWS = 1_048_575


def _check_target(file: Path, suffixes: tuple[str, ...], overwrite: bool) -> str:
    if file.suffix.lower() not in suffixes:
        raise InputError(f"{file}: its extension chooses the format. End the name in one of {listing(suffixes)}.")
    if file.is_dir() or (file.exists() and not overwrite):
        raise InputError(f"{file}: already exists. Choose another name, or give --overwrite.")
    return file.suffix.lower()


def _write_excel(rows: pl.LazyFrame, table: str, file: Path) -> None:
    from xlsxwriter import Workbook

    frame = rows.collect()
    options = {"constant_memory": True, "default_date_format": "yyyy-mm-dd"}
    with Workbook(file, options) as book:
        sheet = book.add_worksheet(table)
        sheet.add_write_handler(str, type(sheet).write_string)  # never a formula or a link
        sheet.set_column(0, frame.width - 1, 14)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, frame.height, frame.width - 1)
        sheet.write_row(0, 0, frame.columns, book.add_format({"bold": True}))
        for number, row in enumerate(frame.iter_rows(), 1):
            sheet.write_row(number, 0, row)


def export_table(stored: Stored, table: str, file: Path, overwrite: bool) -> None:
    suffix = _check_target(file, (".csv", ".xlsx"), overwrite)
    if table not in stored.tables:
        raise InputError(f"There is no table {table!r} in this result. Choose from {listing(stored.tables, 30)}.")
    rows = stored.tables[table]
    if suffix == ".xlsx" and (count := rows.select(pl.len()).collect().item()) > _EXCEL_ROWS:
        raise InputError(f"{file}: {table} has {count:,} rows, more than Excel holds. Export it as CSV.")
    with replacing(file) as draft:
        if suffix == ".xlsx":
            _write_excel(rows, table, draft)
        else:  # an apostrophe keeps a spreadsheet from running a name as a formula
            rows.with_columns(pl.col(pl.String).str.replace(r"^([=+\-@\t\r])", "'$1")).sink_csv(draft)


def export_figure(
    stored: Stored, name: str | None, region: str | None, method: str | None, file: Path, overwrite: bool
) -> None:
    suffix = _check_target(file, PICTURES, overwrite)
    figure = chart(stored, name, region, method)
    with replacing(file) as draft:
        figure.save(draft, format=suffix[1:], scale_factor=2 if suffix == ".png" else 1)  # type: ignore[arg-type]
