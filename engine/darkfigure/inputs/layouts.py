"""Long, wide and line-list tables, all brought to one row a place and day."""

import re
from dataclasses import dataclass, replace

import polars as pl

from ..errors import InputError, listing
from ..settings import Settings
from . import cells
from .dates import check_plausible, looks_like_date, parse_dates
from .places import place_key
from .publishers import catalogue
from .roles import Roles, find_header
from .source import ROW, Source, as_text, cell
from .vocabulary import AGGREGATES, count_meaning, is_known, simplify, split_wide_header

_CASE_LEVEL = re.compile(r"(case|patient|record)?(id|no|number)|age(years)?|sex|gender|outcome|status|.*onset.*")


@dataclass
class Rows:
    """`frame` has key, date, ROW, perhaps population, and a column for each of `kinds`."""

    frame: pl.LazyFrame
    kinds: dict[str, str]  # "daily" or "cumulative" where the source says so, else "plain" or "unnamed"
    layout: str


def _labels(source: Source, roles: Roles, settings: Settings) -> dict[str, pl.Expr]:
    labels = {"key": place_key(source, roles), ROW: pl.col(ROW)}
    if header := roles.headers.get("population"):
        labels["population"] = cells.numbers(source, header, settings)
    return labels


def _row_dates(source: Source, roles: Roles, settings: Settings) -> pl.Expr:
    """The date of each row, after dropping the rows of totals that spreadsheets end with."""
    header = roles.headers["date"]
    if source.dtype(header) == pl.String:
        written = as_text(source.column(header), pl.String())
        label = pl.coalesce(written, pl.col(cell(0)).cast(pl.String)).str.to_lowercase().str.replace_all(r"\W", "")
        is_total = (written.is_null() | written.str.contains(r"^\D*$")) & label.is_in(AGGREGATES).fill_null(False)
        if len(totals := source.frame.filter(is_total).select(ROW).collect()):
            source.notice(f"skipped the totals in row {listing(totals[ROW])}.")
            source.frame = source.frame.filter(~is_total)
    return cells.dates(source, header, settings)


def _required_dates(source: Source, roles: Roles, settings: Settings) -> pl.Expr:
    date = _row_dates(source, roles, settings)
    cells.refuse_any(
        source, roles.headers["date"], date.is_null(), pl.col(ROW), "has no date. Fill it in, or remove the row."
    )
    return date


def _long(source: Source, roles: Roles, settings: Settings) -> Rows:
    columns = {"date": _required_dates(source, roles, settings)} | _labels(source, roles, settings)
    for column, (headers, _) in roles.counts.items():
        parts = [cells.numbers(source, header, settings) for header in headers]
        columns[column] = sum(parts[1:], parts[0])
    kinds = {column: kind for column, (_, kind) in roles.counts.items()}
    if header := roles.headers.get("rt"):
        columns["rt"], kinds["rt"] = cells.numbers(source, header, settings, whole=False), "daily"
    return Rows(source.frame.select(**columns), kinds, "long")


def _unnamed_meaning(source: Source, roles: Roles) -> tuple[str, str]:
    """What a table counts when no header says: only the file's name can tell."""
    words = re.findall(r"[^\W\d_]+", source.stem)
    named = {meaning[0] for word in words if (meaning := count_meaning(word))}
    if "recovered" in map(simplify, words):
        raise source.error("counts recoveries, which no method uses. Leave it out.")
    if roles.format and roles.format.deaths_if and find_header(source, roles.format.deaths_if):
        named = named or {"deaths"}
    if len(named) != 1:
        source.notice(
            "nothing says what it counts, so it is read as cases; put 'deaths' in its name if it holds those."
        )
    return named.pop() if len(named) == 1 else "cases", "cumulative" if roles.format else "unnamed"


def _spread_values(
    source: Source, frame: pl.LazyFrame, meanings: dict[str, tuple[str, str]], settings: Settings
) -> Rows:
    """From rows of (labels, "measure", a value in cell 0) to a column for each count."""
    values = replace(source, headers=["value"], frame=frame.collect().lazy())
    number = cells.numbers(values, "value", settings)
    kinds: dict[str, str] = {}
    for name, (column, kind) in meanings.items():
        if kinds.setdefault(column, kind) != kind:
            raise source.error(f"mixes new counts and running totals of {column}, as in {name!r}. Keep one kind.")
    columns = {
        column: pl.when(pl.col("measure").is_in([name for name in meanings if meanings[name][0] == column])).then(
            number
        )
        for column in kinds
    }
    return Rows(values.frame.with_columns(**columns).drop(cell(0), "measure", cells.HEADER, strict=False), kinds, "")


def _row_measures(source: Source, roles: Roles) -> tuple[pl.Expr, dict[str, tuple[str, str]]]:
    if header := roles.headers.get("measure"):
        measure = as_text(source.column(header), source.dtype(header))
        names = source.frame.select(measure.drop_nulls().unique().sort()).collect().to_series()
        if meanings := {name: meaning for name in names if (meaning := count_meaning(name))}:
            if unknown := [repr(name) for name in names if name not in meanings]:
                source.notice(f"skipped the rows of {listing(unknown)}.")
            return measure, meanings
    return pl.lit(""), {"": _unnamed_meaning(source, roles)}


def _unpivot(source: Source, headers: list[str], labels: dict[str, pl.Expr]) -> pl.LazyFrame:
    source.refuse_repeats(headers)
    position = {header: number for number, header in enumerate(source.headers)}
    values = pl.col([cell(position[header]) for header in headers])
    numeric = all(dtype.is_numeric() for dtype in source.frame.select(values).collect_schema().dtypes())
    wide = source.frame.select(values.cast(pl.Float64 if numeric else pl.String), **labels).collect()
    long = wide.unpivot(index=list(labels), variable_name=cells.HEADER, value_name="value").rename({"value": cell(0)})
    names = {cell(position[header]): header for header in headers}
    return long.lazy().with_columns(pl.col(cells.HEADER).replace_strict(names))


def _wide_by_date(source: Source, roles: Roles, headers: list[str], settings: Settings) -> Rows:
    def complain(value: str, problem: str) -> InputError:
        return source.error(problem, column=value)

    source.refuse_repeats(headers)
    between = source.headers[source.headers.index(headers[0]) : source.headers.index(headers[-1])]
    written = pl.Series([*(header for header in between if header), headers[-1]])  # so that a mistyped one is refused
    dates, order = parse_dates(written, settings.date_order, False, complain)
    check_plausible(written, dates, complain)
    if len(repeated := written.filter(dates.is_duplicated())):
        raise source.error(f"the columns {listing(map(repr, repeated))} are the same day. Correct or remove one.")
    source.notes.append(f"dates in the header in {order} order: {written[0]!r} is {dates[0]}")
    if not roles.format and "region" not in roles.headers:
        others = [header for header in source.headers if header not in written and header not in roles.taken()]
        if others:
            named = source.frame.select(source.column(others[0]).cast(pl.String).head(20)).collect().to_series()
            roles.headers["measure" if all(count_meaning(name or "") for name in named) else "region"] = others[0]
    measure, meanings = _row_measures(source, roles)
    frame = _unpivot(source, written.to_list(), _labels(source, roles, settings) | {"measure": measure})
    frame = frame.with_columns(date=pl.col(cells.HEADER).replace_strict(written, dates))
    return replace(_spread_values(source, frame, meanings, settings), layout="wide, a column a date")


def _wide_by_region(
    source: Source, roles: Roles, found: dict[str, tuple[str, tuple[str, str]]], settings: Settings
) -> Rows:
    frame = _unpivot(source, list(found), {"date": _required_dates(source, roles, settings), ROW: pl.col(ROW)})
    tail = "" if roles.format else "\x1f\x1f"
    if not roles.format:
        roles.headers["region"] = "the header"
    keys = {header: region + tail for header, (region, _) in found.items()}
    frame = frame.with_columns(key=pl.col(cells.HEADER).replace_strict(keys), measure=pl.col(cells.HEADER))
    meanings = {header: meaning for header, (_, meaning) in found.items()}
    return replace(_spread_values(source, frame, meanings, settings), layout="wide, a column a region")


def _is_numeric(source: Source, header: str) -> bool:
    text = as_text(source.column(header), source.dtype(header)).drop_nulls()
    return (source.frame.head(1000).select(text.str.contains(r"^[-+\d\s.,']+$").mean()).collect().item() or 0) > 0.5


def _region_headers(source: Source, roles: Roles, settings: Settings) -> dict[str, tuple[str, tuple[str, str]]]:
    """The headers that name a region, each with that region and what it counts."""
    if roles.format:
        names = catalogue().names.get(roles.format.names or "", {}) if roles.format.wide else {}
        meaning = _unnamed_meaning(source, roles) if names else ("", "")
        return {header: (header, meaning) for header in source.headers if header.upper() in names}
    if "region" in roles.headers:
        return {}
    rest = [header for header in source.headers if header and header != roles.headers["date"]]
    split = {header: parts for header in rest if not count_meaning(header) and (parts := split_wide_header(header))}
    if split and not any(kind == "plain" for _, kind in roles.counts.values()) and (len(split) > 1 or not roles.counts):
        if left := [repr(header) for header in rest if header not in split]:
            source.notice(f"read a column a region, and skipped {listing(left)}.")
        return split
    plain = len(rest) > 1 and not any(is_known(header) or _CASE_LEVEL.fullmatch(simplify(header)) for header in rest)
    if settings.layout == "wide" or (plain and all(_is_numeric(source, header) for header in rest[:50])):
        source.notice(f"read each column as a region: {listing(rest)}.")
        meaning = _unnamed_meaning(source, roles)
        return {header: (header, meaning) for header in rest}
    return {}


def _is_line_list(source: Source, roles: Roles) -> bool:
    """Days recur unevenly, and nothing looks like a column of counts under a name that we do not know."""
    labels = [roles.headers[role] for role in ("date", "region") if role in roles.headers]
    sizes = source.frame.group_by(source.column(header) for header in labels).len().select("len").collect()["len"]
    rest = [header for header in source.headers if header and header not in roles.taken()]
    unexplained = [header for header in rest if not _CASE_LEVEL.fullmatch(simplify(header))]
    per_case = len(unexplained) < len(rest) or _CASE_LEVEL.fullmatch(simplify(labels[0]))
    uneven = sizes.n_unique() > 1 and (sizes > 1).mean() > 0.2  # type: ignore[operator]
    return bool(uneven and (per_case or not any(_is_numeric(source, header) for header in unexplained)))


def _line_list(source: Source, roles: Roles, settings: Settings) -> Rows:
    if "stratum" not in roles.given:
        roles.headers.pop("stratum", None)
    events = {"cases": _row_dates(source, roles, settings)}
    if header := roles.headers.get("death_date"):
        events["deaths"] = cells.dates(source, header, settings)
    frame = source.frame.select(**_labels(source, roles, settings), **events).collect()
    undated = f"; {frame['cases'].null_count():,} without a date are left out" if frame["cases"].has_nulls() else ""
    source.notice(
        f"read as a line list: each of {frame.height:,} rows is a case on its {roles.headers['date']!r}{undated}."
    )
    if not frame["cases"].count():
        raise source.error("has no dates. Name the right column with --column date=NAME.")
    # Every place gets every day, because a day without rows is a true zero.
    span = pl.date_range(pl.min_horizontal(pl.col(list(events)).min()), pl.max_horizontal(pl.col(list(events)).max()))
    rows = frame.group_by("key").agg(pl.exclude(list(events)).min()).join(frame.select(date=span), how="cross")
    for column in events:
        counted = frame.group_by("key", date=column).len(column)
        rows = rows.join(counted, on=["key", "date"], how="left").with_columns(pl.col(column).fill_null(0).cast(float))
    return Rows(rows.sort("key", "date").lazy(), dict.fromkeys(events, "daily"), "a line list")


def to_rows(source: Source, roles: Roles, settings: Settings) -> Rows:
    layout = settings.layout if not roles.format else "auto"
    date_headers = [header for header in source.headers if looks_like_date(header)]
    if len(date_headers) > 1 and "date" not in roles.headers and layout in ("auto", "wide"):
        return _wide_by_date(source, roles, date_headers, settings)
    if "date" not in roles.headers:
        raise source.missing("date")
    if layout == "linelist":
        return _line_list(source, roles, settings)
    if layout != "long" and (found := _region_headers(source, roles, settings)):
        return _wide_by_region(source, roles, found, settings)
    if roles.counts or "rt" in roles.headers:
        return _long(source, roles, settings)
    if header := roles.headers.get("value"):
        measure, meanings = _row_measures(source, roles)
        columns = {"date": _required_dates(source, roles, settings), cell(0): source.column(header), "measure": measure}
        frame = source.frame.select(**columns, **_labels(source, roles, settings))
        return replace(_spread_values(source, frame, meanings, settings), layout="long")
    if layout == "auto" and not roles.format and _is_line_list(source, roles):
        return _line_list(source, roles, settings)
    raise source.missing("cases")
