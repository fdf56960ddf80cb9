"""Tables that describe regions and not days: populations, ages and surveys. Also a generation interval's."""

from pathlib import Path

import numpy as np
import polars as pl

from darkfigure_kernels.compiling import Floats

from ..panel import SURVEY_LAG_DAYS
from ..settings import Settings
from . import cells
from .dates import looks_like_date
from .files import open_sources
from .places import describe_places, place_key
from .roles import Roles, assign_roles
from .source import Source, as_text

_USUAL_SAMPLE = 1000.0


def side_kind(source: Source, roles: Roles) -> str | None:
    """What a file among the inputs is, if it is not counts."""
    if "prevalence" in roles.headers and not roles.counts:
        return "surveys"
    if "population" in roles.headers and "date" not in roles.headers and not any(map(looks_like_date, source.headers)):
        return "ages" if "age_from" in roles.headers else None if roles.counts else "population"
    return None


def _require(source: Source, roles: Roles, *needed: str) -> None:
    for role in needed:
        if role not in roles.headers and not (role == "region" and roles.format):
            raise source.missing(role)


def _named(source: Source, roles: Roles, **columns: pl.Expr) -> pl.DataFrame:
    roles.headers.pop("stratum", None)
    frame = source.frame.select(key=place_key(source, roles), **columns).collect()
    places = describe_places(
        source, roles, frame["key"].unique(maintain_order=True).to_list(), Settings(level="listed")
    )
    return frame.select(pl.col("key").replace_strict(places["key"], places["place"]).alias("name"), *columns)


def _number(source: Source, roles: Roles, role: str, settings: Settings, highest: float | None = None) -> pl.Expr:
    """A column that is not negative, or nulls. With `highest` it may hold fractions."""
    if role not in roles.headers:
        return pl.lit(None, pl.Float64)
    header = roles.headers[role]
    number = cells.numbers(source, header, settings, whole=highest is None)
    cells.refuse_any(source, header, number < 0, number, "{} is negative. Correct it.")
    if highest is not None:
        cure = "Write 5% as 0.05, or with its % sign." if highest == 1 else "Correct it."
        cells.refuse_any(source, header, number > highest, number, f"{{}} is above {highest:g}. {cure}")
    return number


def read_populations(source: Source, roles: Roles, settings: Settings) -> pl.DataFrame:
    _require(source, roles, "region", "population")
    frame = _named(source, roles, population=_number(source, roles, "population", settings))
    frame = frame.filter(pl.col("population") > 0)
    if "age_from" in roles.headers:
        return frame.group_by("name", maintain_order=True).sum()
    frame = frame.unique(maintain_order=True)
    if (clashing := frame.filter(pl.col("name").is_duplicated()).sort("name")).height and not roles.format:
        name, (one, other) = clashing["name"][0], clashing["population"][:2]
        raise source.error(f"{name} has two populations, {one:,.0f} and {other:,.0f}. Keep one.")
    return frame.unique("name", keep="first", maintain_order=True)


def read_ages(source: Source, roles: Roles, settings: Settings) -> pl.DataFrame:
    """Each region's COVID-19 IFR if all ages are infected alike (Levin et al. 2020), and its population."""
    _require(source, roles, "region", "age_from", "population")
    bands = _named(
        source,
        roles,
        low=_number(source, roles, "age_from", settings, 130),
        high=_number(source, roles, "age_to", settings, 1000),
        population=_number(source, roles, "population", settings),
    )
    bands = bands.drop_nulls(["low", "population"]).sort("name", "low")
    # A band without an upper age runs to the next one, or for ten years.
    high = pl.coalesce("high", pl.col("low").shift(-1).over("name") - 1, pl.col("low") + 9)
    bands = bands.with_columns(pl.col("low").cast(pl.Int64), high=pl.max_horizontal(high, "low").cast(pl.Int64))
    by_year = 10 ** (-3.27 + 0.0524 * np.minimum(np.arange(1001) + 0.5, 90)) / 100
    running, low, top = np.concatenate([[0], by_year.cumsum()]), bands["low"].to_numpy(), bands["high"].to_numpy() + 1
    bands = bands.with_columns(deaths=pl.Series((running[top] - running[low]) / (top - low)) * pl.col("population"))
    totals = bands.group_by("name", maintain_order=True).agg(pl.col("deaths", "population").cum_sum().last())
    return totals.filter(pl.col("population") > 0).select(
        "name", "population", age_ifr=pl.col("deaths") / pl.col("population")
    )


def read_surveys(source: Source, roles: Roles, settings: Settings) -> pl.DataFrame:
    """With `prevalence` as given, and `corrected` for the assay (Rogan and Gladen) with its sampling `variance`."""
    for role in ("start", "end"):
        if "date" in roles.headers:
            roles.headers.setdefault(role, roles.headers["date"])
    _require(source, roles, "region", "start", "end", "prevalence")
    shares = ("prevalence", "low", "high", "sensitivity", "specificity")
    columns = {role: _number(source, roles, role, settings, 1) for role in shares}
    columns |= {role: cells.dates(source, roles.headers[role], settings) for role in ("start", "end")}
    for role in ("start", "end", "prevalence"):
        cells.refuse_any(source, roles.headers[role], columns[role].is_null(), columns[role], "is empty. Fill it in.")
    late = columns["end"] < columns["start"]
    cells.refuse_any(
        source, roles.headers["end"], late, columns["end"].cast(pl.String), "{} is before the start. Swap them."
    )
    power = columns["sensitivity"].fill_null(1) + columns["specificity"].fill_null(1) - 1
    if header := roles.headers.get("sensitivity") or roles.headers.get("specificity"):
        cells.refuse_any(source, header, power <= 0, power, "sensitivity and specificity must add up to more than 1.")
    study = roles.headers.get("study")
    frame = _named(
        source,
        roles,
        **columns,
        power=power,
        sample_size=_number(source, roles, "sample_size", settings),
        study=(as_text(source.column(study), source.dtype(study)) if study else pl.lit(None, pl.String)),
    )
    p, width = pl.col("prevalence"), pl.col("high") - pl.col("low")
    implied = pl.when(width > 0, p > 0, p < 1).then(p * (1 - p) * (3.92 / width) ** 2)
    size = pl.coalesce(pl.when(pl.col("sample_size") > 0).then("sample_size"), implied, _USUAL_SAMPLE)
    steadied = (p * size + 0.5) / (size + 1)
    corrected = (p + pl.col("specificity").fill_null(1) - 1) / pl.col("power")
    midpoint = (pl.col("start").cast(pl.Int32) + pl.col("end").cast(pl.Int32)) // 2
    return frame.select(
        "name",
        "start",
        "end",
        "prevalence",
        study=pl.col("study").fill_null("surveys"),
        date=(midpoint - SURVEY_LAG_DAYS).cast(pl.Date),
        corrected=corrected.clip(0.5 / (size + 1), 1 - 0.5 / (size + 1)),
        variance=steadied * (1 - steadied) / size / pl.col("power") ** 2,
    )


def read_interval(path: str) -> Floats:
    """Weights by day from day 0, scaled to sum to 1."""
    settings = Settings()
    source = next(open_sources(Path(path), settings))
    roles = assign_roles(source, settings)
    if not {"day", "weight"} <= set(roles.headers):
        raise source.error("a generation interval needs the columns day and weight. Rename them.")
    day, weight = _number(source, roles, "day", settings, 1000), _number(source, roles, "weight", settings, 1e12)
    odd = day.is_null() | (day != day.round()) | day.is_duplicated() | weight.is_null() | ((day == 0) & (weight > 0))
    cells.refuse_any(
        source, roles.headers["day"], odd, day, "give each whole day once, with a weight, and none on day 0."
    )
    frame = source.frame.select(day=day.cast(pl.Int64), weight=weight).collect()
    if not frame["weight"].sum() > 0:
        raise source.error("has no weight above 0. Correct it.")
    weights = np.bincount(frame["day"].to_numpy(), frame["weight"].to_numpy())
    return weights / weights.sum()


READERS = {"population": read_populations, "ages": read_ages, "surveys": read_surveys}
