"""Dates in any common spelling. The order of day and month is decided from the whole column."""

import re
from collections.abc import Callable

import polars as pl

from ..errors import InputError
from .limits import FIRST_YEAR, LAST_YEAR

# English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    *("jan|jän|ene|gen", "feb|f[eé]v", "m[aä]r|mrz|mrt", "apr|a[vb]r", "ma[yig]|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckut]t", "nov", "d[eé][cz]|dic"),
)
_WEEKDAY = r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+|^(mo|di|mi|do|fr|sa|so)[a-z]*\.?,\s*"
_TIME = r"(t|,?\s+)\d{1,2}:\d{2}.*$"
_DATE_LIKE = re.compile(
    r"x?\d{1,4}[-/._]\d{1,2}[-/._]\d{1,4}([t ]\d.*)?|(19|20)\d{6}|\d{4}-?w\d\d?|4[3-7]\d{3}"
    rf"|\d\d?[-. ]*({'|'.join(_MONTHS)})\w*[-. ]*\d{{2,4}}|({'|'.join(_MONTHS)})\w*\.? \d\d?,? \d{{4}}"
)
_FIRST = pl.lit("1")
Complain = Callable[[str, str], InputError]  # from the offending text and the problem


def looks_like_date(text: str) -> bool:
    return _DATE_LIKE.fullmatch(text.lower()) is not None


def _assemble(year: pl.Expr, month: pl.Expr, day: pl.Expr = _FIRST) -> pl.Expr:
    """Null where there is no such day."""
    century = pl.when(year.str.len_bytes() == 2).then(pl.when(year < "69").then(pl.lit("20")).otherwise(pl.lit("19")))
    text = pl.concat_str(century.otherwise(pl.lit("")) + year, month.str.zfill(2), day.str.zfill(2), separator="-")
    return text.str.to_date("%Y-%m-%d", strict=False)


def _plain_spellings(text: pl.Expr, weekly: bool) -> pl.Expr:
    """Those that can be read in only one way. A week or a month is dated by its last day."""

    def part(pattern: str) -> list[pl.Expr]:
        return [text.str.extract(pattern, group) for group in range(1, re.compile(pattern).groups + 1)]

    month = pl.coalesce(pl.when(text.str.contains(m)).then(pl.lit(str(n))) for n, m in enumerate(_MONTHS, 1))
    day_first = part(r"^(\d{1,2})(?:st|nd|rd|th|er)?[-./ ]*(?:de |of )?[^\d\W]+[-./, ]*(?:de )?(\d{4}|\d{2})$")
    month_first = part(r"^[^\d\W]+[-./ ]*(\d{1,2})(?:st|nd|rd|th)?[-./, ]+(\d{4}|\d{2})$")
    year_first = part(r"^(\d{4})[-./ ]*[^\d\Ww][^\d\W]+[-./ ]*(\d{1,2})$")
    year, week, weekday = part(r"^(\d{4})[- ]?w?(\d{1,2})()$" if weekly else r"^(\d{4})[- ]?w(\d{1,2})(?:-?(\d))?$")
    weekday = pl.when(weekday != "").then(weekday).otherwise(pl.lit("7"))
    number = text.str.extract(r"^(\d{5}|\d{10}|\d{13})(?:\.\d+)?$").cast(pl.Int64)
    return pl.coalesce(
        _assemble(*part(r"^(\d{4})[-/._ 年]+(\d{1,2})[-/._ 月]+(\d{1,2})[.日]?$")),
        _assemble(*part(r"^(\d{4})(\d{2})(\d{2})(?:\.0)?$")),
        _assemble(day_first[1], month, day_first[0]),
        _assemble(month_first[1], month, month_first[0]),
        _assemble(year_first[0], month, year_first[1]),
        pl.concat_str(year, week.str.zfill(2), weekday, separator="-").str.to_date("%G-%V-%u", strict=False),
        _assemble(*part(r"^(\d{4})-(\d{2})$")).dt.month_end() if not weekly else pl.lit(None, pl.Date),
        pl.when(number.is_between(20_000, 70_000)).then((number - 25_569).cast(pl.Int32, strict=False).cast(pl.Date)),
        pl.when(number > 70_000 * 10**4).then(
            (number // pl.when(number > 10**12).then(86_400_000).otherwise(86_400)).cast(pl.Int32).cast(pl.Date)
        ),
    )


def _choose_order(rest: pl.DataFrame, given: str, complain: Complain) -> tuple[pl.Series, str]:
    a, b, c = (pl.col("text").str.extract(r"^(\d{1,2})[-/._ ]+(\d{1,2})[-/._ ]+(\d{4}|\d{2})$", n) for n in (1, 2, 3))
    short = pl.when(c.str.len_bytes() == 2).then(a)
    readings = rest.select(dmy=_assemble(c, b, a), mdy=_assemble(c, a, b), ymd=_assemble(short, b, c))
    orders = [given] if given != "auto" else readings.columns
    valid = [order for order in orders if not readings[order].has_nulls()]
    if not valid:
        likeliest = min(orders, key=lambda order: readings[order].null_count())
        value = rest["written"].filter(readings[likeliest].is_null())[0]
        others = f" in the {likeliest} order of the others" if readings[likeliest].count() else ""
        raise complain(value, f"{value!r} is not a date{others}. Write it as YYYY-MM-DD.")
    if "ymd" in valid and len(valid) > 1:
        # Days read as years scatter the dates over decades.
        spans = readings.select(pl.col(valid).max() - pl.col(valid).min()).row(0, named=True)
        valid = [order for order in valid if spans[order] <= 5 * min(spans.values())]
        if "ymd" in valid and len(valid) > 1 and "-" not in rest["text"][0]:
            valid.remove("ymd")
    differing = (readings[valid[0]] != readings[valid[-1]]).arg_true()
    if len(differing):
        value, (one, other) = rest["written"][differing[0]], (readings[valid[i]][differing[0]] for i in (0, -1))
        flags = " or ".join(f"--date-order {order}" for order in valid)
        raise complain(value, f"{value!r} could be {one} or {other}, and no other date settles it. Give {flags}.")
    return readings[valid[0]], valid[0]


def parse_dates(written: pl.Series, order: str, weekly: bool, complain: Complain) -> tuple[pl.Series, str]:
    """The date of each distinct text, and the order that was used."""
    if written.str.contains(r"^\d{4}-\d\d-\d\d$").all():
        dates = written.str.to_date("%Y-%m-%d", strict=False)
        if not dates.has_nulls():
            return dates, "ymd"
    text = (
        pl.col("written").str.to_lowercase().str.replace_all(r"\s", " ").str.strip_chars(" '=\"").str.strip_prefix("x")
    )
    frame = pl.DataFrame({"written": written}).with_columns(text=text.str.replace(_WEEKDAY, "").str.replace(_TIME, ""))
    dates = frame.select(_plain_spellings(pl.col("text"), weekly)).to_series()
    if not dates.has_nulls():
        return dates, "ymd"
    rest, order = _choose_order(frame.filter(dates.is_null()), order, complain)
    return dates.scatter(dates.is_null().arg_true(), rest), order


def check_plausible(written: pl.Series, dates: pl.Series, complain: Complain) -> str | None:
    """Refuse a mistyped year before anything is allocated for it. Returns a date that merely looks stray."""
    outside = ~dates.dt.year().is_between(FIRST_YEAR, LAST_YEAR).fill_null(False)
    if outside.any():
        value = written.filter(outside)[0]
        raise complain(value, f"{value} is outside the years {FIRST_YEAR} to {LAST_YEAR}. Correct the year.")
    days = dates.cast(pl.Int32).unique().sort().to_list()
    if len(days) < 6:
        return None
    usual = pl.Series(days).diff().median()
    for day, neighbour in ((days[0], days[2]), (days[-1], days[-3])):
        distance = abs(day - neighbour)
        if distance > max(300, 20 * float(usual)):  # type: ignore[arg-type]
            value = written.filter(dates.cast(pl.Int32) == day)[0]
            if distance > 5 * 365:
                raise complain(value, f"{value} lies {distance // 365} years from the other dates. Correct the year.")
            return str(value)
    return None
