"""Reading all of a run's inputs into one Dataset."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from ..errors import InputError, listing, suggestion
from ..panel import day_date
from ..settings import Settings
from .dataset import SURVEY_SCHEMA, Dataset
from .files import open_sources
from .layouts import to_rows
from .matching import match_names
from .merging import Dated, Merged, merge, survey_places
from .roles import Roles, assign_roles, given_columns
from .side_tables import READERS, side_kind
from .source import Source
from .vocabulary import simplify

Side = tuple[str, Source, pl.DataFrame]  # the kind, as in READERS, and what was read


def _regions(merged: Merged) -> pl.DataFrame:
    # Strata that all carry one population are repeating their region's.
    people = pl.col("population")
    by_place = merged.places.group_by("region", "place", maintain_order=True).agg(
        pl.when(people.n_unique() == 1).then(people.first()).otherwise(people.sum())
    )
    populations = by_place.group_by("region", maintain_order=True).agg(pl.when(people.count() > 0).then(people.sum()))
    regions = (
        merged.places.with_row_index("row")
        .group_by("region", maintain_order=True)
        .agg(pl.col("group").drop_nulls().first(), pl.col("row", "first").min(), pl.col("last").max(), parts=pl.len())
    )
    return regions.with_columns(
        pl.col("row").cast(pl.Int64), populations["population"], age_ifr=pl.lit(None, pl.Float64)
    )


def _from_groups(regions: pl.DataFrame, matched: dict[str, str], names: list[str]) -> dict[str, str]:
    """For each unmatched region, the name of its group or of the country above that."""
    lacking = {region: group for region, group in regions.select("region", "group").iter_rows() if group}
    lacking = {region: group for region, group in lacking.items() if region not in matched}
    wider = sorted({place for group in lacking.values() for place in (group, group.partition("/")[0])})
    found = match_names(wider, [None] * len(wider), names)
    options = {region: found.get(group) or found.get(group.partition("/")[0]) for region, group in lacking.items()}
    return {region: name for region, name in options.items() if name}


def _join(regions: pl.DataFrame, sides: list[Side]) -> tuple[pl.DataFrame, pl.DataFrame]:
    surveys = [pl.DataFrame(schema=SURVEY_SCHEMA)]
    for kind, source, table in sides:
        names = table["name"].unique(maintain_order=True).to_list()
        matched = match_names(regions["region"].to_list(), regions["group"].to_list(), names)
        borrowed = _from_groups(regions, matched, names) if kind == "ages" else {}
        if borrowed:
            source.notice(f"took the country's ages for {listing(borrowed, 3)}, which have none of their own.")
        matched |= borrowed
        used = set(matched.values())
        if unused := [name for name in names if name not in used]:
            source.notice(f"{len(unused):,} of {len(names):,} names match no region: {listing(unused)}.")
        pairs = pl.DataFrame([*matched.items()], {"region": pl.String, "name": pl.String}, orient="row")
        table = pairs.join(table, on="name", maintain_order="left_right").drop("name")
        if kind == "surveys":
            surveys.append(table.select(*SURVEY_SCHEMA))
            continue
        if lacking := [region for region in regions["region"] if region not in matched]:
            source.notice(f"has no {kind} for {listing(lacking)}.")
        new = regions.select("region").join(table, on="region", how="left", maintain_order="left")
        new = new.with_columns(pl.when(~pl.col("region").is_in(list(borrowed))).then("population"))
        preferred = [new["population"], "population"] if kind == "population" else ["population", new["population"]]
        regions = regions.with_columns(population=pl.coalesce(preferred))
        if kind == "ages":
            regions = regions.with_columns(age_ifr=pl.coalesce(new["age_ifr"], "age_ifr"))
    return regions, pl.concat(surveys).sort(*SURVEY_SCHEMA)


def _select(regions: pl.DataFrame, wanted: Sequence[str]) -> pl.DataFrame:
    """By name; else by group; else by the last part of a name."""
    names, groups, chosen = regions["region"].to_list(), regions["group"].to_list(), set()

    def find(text: str) -> list[str]:
        if text in names:
            return [text]
        key = simplify(text.removesuffix("/*"))
        members = [name for name, group in zip(names, groups, strict=True) if group and simplify(group) == key]
        alike = [] if text.endswith("/*") else [name for name in names if simplify(name) == key]
        return alike or members or [name for name in names if simplify(name.rpartition("/")[2]) == key]

    for entry in wanted:
        for text in [entry.strip()] if find(entry.strip()) else entry.split(", "):
            if not (found := find(text.strip())):
                hint = suggestion(text, names[:5000]) or f" The input has {listing(names)}."
                raise InputError(f"--regions: there is no region or group {text!r}.{hint}")
            chosen.update(found)
    return regions.filter(pl.col("region").is_in(list(chosen)))


def _describe(dated: Dated) -> list[str]:
    places, roles = dated.places, dated.roles
    notes = [f"recognised as {dated.publisher}"] if dated.publisher else []
    notes += [*dated.source.notes, f"layout: {dated.rows.layout}"]
    for column, kind in dated.rows.kinds.items():
        header = " + ".join(map(repr, roles.counts[column][0])) if column in roles.counts else ""
        what = {"cumulative": "running totals", "daily": "new counts" if column != "rt" else "as published"}
        notes.append(f"{column}: {what.get(kind, kind)}" + (f", from {header}" if header else ""))
    if places.height:
        span = f"{day_date(places['first'].to_numpy().min())} to {day_date(places['last'].to_numpy().max())}"
        summed = f", summed from {places.height:,} series" if places["region"].n_unique() < places.height else ""
        notes.append(f"{places['region'].n_unique():,} regions{summed}, {span}")
    return notes


def _check_usable(dated: list[Dated], sides: list[Side]) -> None:
    if any("cases" in source.rows.kinds for source in dated):
        return
    if published := [source for source in dated if source.publisher and source.defines_regions]:
        published[0].source.notice("holds no cases, so nothing can be estimated; add the publisher's file of cases.")
        return
    source = dated[0].source if dated else sides[0][1]
    raise source.missing("cases", ", or add the file that has them")


def inspect_inputs(
    inputs: Sequence[Any], settings: Settings, side_frames: Mapping[str, Any], need_cases: bool
) -> tuple[Dataset | None, dict[str, list[str]]]:
    """The dataset (None if the inputs hold no counts and `need_cases` is off), and how each file was read."""
    dated: list[Dated] = []
    sides: list[Side] = []
    sources: list[tuple[Source, Roles]] = []
    given_sides = {kind: side_frames.get(kind, getattr(settings, kind)) for kind in READERS}
    for forced, given in [*((None, given) for given in inputs), *given_sides.items()]:
        for source in open_sources(given, settings) if given is not None else ():
            roles = assign_roles(source, settings)
            sources.append((source, roles))
            if roles.format and roles.format.caution:
                source.notice(roles.format.caution)
            if kind := forced or side_kind(source, roles):
                sides.append((kind, source, READERS[kind](source, roles, settings)))
                source.notes.append(f"a table of {kind}, for {sides[-1][2]['name'].n_unique():,} names")
            else:
                dated.append(survey_places(source, roles, to_rows(source, roles, settings), settings))
    for role, header in given_columns(settings).items():
        if not any(role in roles.given for _, roles in sources):
            source = sources[0][0]
            raise source.error(
                f"has no column {header!r} for --column {role}; it has {listing(map(repr, source.headers), 12)}."
            )
    if need_cases:
        _check_usable(dated, sides)
    descriptions = {source.name: source.notes for _, source, _ in sides}
    if not dated:
        return None, descriptions
    merged = merge(dated, settings)
    regions, surveys = _join(_regions(merged), sides)
    regions = _select(regions, settings.regions) if settings.regions else regions
    surveys = surveys.filter(pl.col("region").is_in(regions["region"].implode()))
    descriptions = {source.source.name: _describe(source) for source in dated} | descriptions
    notices = [notice for source, _ in sources for notice in source.notices]
    return Dataset(merged, regions, surveys, list(dict.fromkeys(notices))), descriptions


def read_inputs(inputs: Sequence[Any], settings: Settings, side_frames: Mapping[str, Any] | None = None) -> Dataset:
    """Every row, whatever --to says: see `Dataset.within`."""
    dataset = inspect_inputs(inputs, settings, side_frames or {}, need_cases=True)[0]
    assert dataset is not None
    return dataset
