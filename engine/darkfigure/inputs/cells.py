"""A source's columns as numbers and dates, with errors that name the cell."""

import polars as pl

from ..errors import InputError
from ..settings import Settings
from .dates import check_plausible, parse_dates
from .limits import MAX_COUNT
from .source import ROW, Source, as_text
from .vocabulary import simplify

HEADER = "\0header"  # in a table that was unpivoted, the column that each value came from
_UNKNOWN = [
    "",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "#na",
    "nan",
    "null",
    "none",
    "nil",
    "-",
    "--",
    "–",
    "—",
    ".",
    "..",
    "<na>",
]


def _first(frame: pl.LazyFrame, condition: pl.Expr, value: pl.Expr) -> dict[str, object] | None:
    found = frame.filter(condition).select(pl.col(f"^({ROW}|{HEADER})$"), value=value).head(1).collect()
    return found.row(0, named=True) if found.height else None


def refuse_any(source: Source, header: str, condition: pl.Expr, value: pl.Expr, problem: str) -> None:
    """Raise at the first row that meets the condition, with its value for {} in the problem."""
    if found := _first(source.frame, condition, value):
        raise source.error(problem.replace("{}", repr(found["value"])), found[ROW], found.get(HEADER, header))  # type: ignore[arg-type]


def _tidied(column: pl.Expr) -> pl.Expr:
    text = column.str.to_lowercase().str.strip_chars().str.replace(r"""^='?"(.*)"$|^'(.*)$""", "$1$2")
    text = text.str.replace_all(r"(\d)[\s'’_](\d{3})", "$1$2").str.replace_all(r"(\d)[\s'’_](\d{3})", "$1$2")
    text = text.str.replace(r"^\((.*)\)$|^[−–](\d.*)$|^(\d.*)-$", "-$1$2$3").str.strip_prefix("+")
    return pl.when(~text.is_in(_UNKNOWN)).then(text)


def _decimal_mark(source: Source, header: str, text: pl.Expr, whole: bool, settings: Settings) -> str:
    """A mark before exactly three digits may be either kind; the rest of the column usually tells."""
    if settings.decimal != "auto":
        return "." if settings.decimal == "point" else ","

    def shown(mark: str, other: str) -> pl.Expr:
        as_decimal = rf"^[^{mark}]*[{mark}](\d{{0,2}}|\d{{4,}})(\D[^.,]*)?$|^-?(0|\d{{4,}})?[{mark}]"
        return text.str.contains(rf"{as_decimal}|[{other}].*[.,]").sum()

    marked = text.str.contains(r"[.,]")
    point, comma, example, bare = (
        source.frame.select(
            point=shown(".", ","), comma=shown(",", "."), example=text.filter(marked).first(), bare=(~marked).any()
        )
        .collect()
        .row(0)
    )
    if point or comma or example is None:
        return "," if comma > point else "."
    mark, other = (".", ",") if "." in example else (",", ".")
    if not whole:
        return mark
    if bare or simplify(header).startswith("pop") or source.separator == mark:
        if mark == ".":
            source.notice(f"read the point in {example!r} as a thousands mark; if it is not, give --decimal point.")
        return other
    problem = "{} may have a thousands mark or a decimal one. Give --decimal point or --decimal comma."
    refuse_any(source, header, marked, text, problem)
    return mark


def numbers(source: Source, header: str, settings: Settings, whole: bool = True) -> pl.Expr:
    """The column as floats, null where blank. `whole` says that it holds counts."""
    column, dtype = source.column(header), source.dtype(header)
    if dtype.is_numeric() or dtype in (pl.Null, pl.Boolean):
        number = column.cast(pl.Float64).fill_nan(None)
    elif dtype in (pl.String, pl.Categorical, pl.Enum):
        column = column.cast(pl.String)
        number = column.cast(pl.Float64, strict=False)
        if not source.frame.select(column.str.contains(r"^-?\d{1,12}$").all()).collect().item():
            text = _tidied(column)
            mark = _decimal_mark(source, header, text, whole, settings)
            thousands = "," if mark == "." else "."
            grouped = rf"^-?\d{{1,3}}([{thousands}]\d{{2,3}})*[{thousands}]\d{{3}}([{mark}]\d*)?$"
            ungrouped = pl.when(text.str.contains(grouped)).then(text.str.replace_all(f"[{thousands}]", ""))
            digits = ungrouped.when(~text.str.contains(f"[{thousands}]")).then(text).str.replace(",", ".", literal=True)
            number = digits.cast(pl.Float64, strict=False)
            if not whole:
                number = pl.coalesce(number, digits.str.extract(r"^(.*?)\s*%$").cast(pl.Float64, strict=False) / 100)
            problem = "{} is not a number. Correct it, or leave the cell empty if the value is unknown."
            refuse_any(source, header, text.is_not_null() & number.is_null(), column, problem)
    else:
        raise source.error(f"holds {dtype}, not numbers. Name the right column with --column.", column=header)
    refuse_any(
        source, header, number.abs() > MAX_COUNT, column, f"{{}} is over the limit of {MAX_COUNT:.0e}. Correct it."
    )
    return number


def dates(source: Source, header: str, settings: Settings) -> pl.Expr:
    """The column as dates, null where blank. Each distinct spelling is parsed once."""
    column, dtype = source.column(header), source.dtype(header)
    typed = dtype in (pl.Date, pl.Datetime)
    column = column.dt.date() if typed else as_text(column, dtype)
    distinct = source.frame.select(column.drop_nulls().unique(maintain_order=not typed)).collect().to_series()
    written = distinct.cast(pl.String)

    def complain(value: str, problem: str) -> InputError:
        found = _first(source.frame, column.cast(pl.String) == value, column) or {}
        return source.error(problem, found.get(ROW), header)  # type: ignore[arg-type]

    if not len(distinct):
        return pl.lit(None, pl.Date)
    name, parsed = simplify(header), distinct
    if not typed:
        parsed, order = parse_dates(written, settings.date_order, "week" in name, complain)
        source.notes.append(f"dates in {header!r} in {order} order: {written[0]!r} is {parsed[0]}")
        column = column.replace_strict(written, parsed, default=None, return_dtype=pl.Date)
    if stray := check_plausible(written, parsed, complain):
        source.notice(f"{stray} lies far from the other dates; check its year.")
    if name.startswith(("weekstart", "weekbegin", "weekcommenc")):
        source.notes.append("each row is dated by the end of the week that it starts")
        return column + pl.duration(days=6)
    return column
