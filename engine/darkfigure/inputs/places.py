"""The places that a source lists, and the regions and groups that they belong to."""

import unicodedata

import polars as pl

from ..errors import listing
from ..settings import Settings
from .cells import refuse_any
from .limits import MAX_REGIONS
from .publishers import Format, catalogue
from .roles import Roles, find_header
from .source import Source, as_text
from .vocabulary import AGGREGATES, simplify

# A row of this table is one distinct spelling in the file. `place` and `stratum` identify a series, and `region` is
# what it counts toward: itself, a wider place, or nothing for an aggregate whose parts are being summed.
SCHEMA = dict.fromkeys(("key", "place", "stratum", "region", "group"), pl.String)
_JOIN = "\x1f"


def _label_headers(source: Source, roles: Roles) -> list[str | None]:
    if not roles.format or "region" in roles.headers:
        return [roles.headers.get(role) for role in ("region", "group", "stratum")]
    names = [*roles.format.places, *(roles.format.aggregates or ())[:1]]
    return [find_header(source, name) for name in names]


def place_key(source: Source, roles: Roles) -> pl.Expr:
    """One text a row that holds all its labels, so that everything else is worked out once for each place."""
    headers = _label_headers(source, roles)
    labels = [as_text(source.column(h), source.dtype(h)).fill_null("") if h else pl.lit("") for h in headers]
    if not roles.format and (header := headers[0]):
        refuse_any(source, header, labels[0] == "", labels[0], "names no region. Fill it in, or remove the row.")
    return pl.concat_str(labels or [pl.lit("")], separator=_JOIN)


def _published(source: Source, format: Format, key: str, level: str) -> tuple[str, str | None, str | None]:
    labels = key.split(_JOIN)
    names = catalogue().names.get(format.names or "", {})
    own = labels[: len(format.places) or 1]
    own = [
        label.replace("_", " ") if format.underscores_are_spaces else names.get(label.upper(), label) for label in own
    ]
    levels = [format.country, *own] if format.country else own
    if level == "country" and format.overlapping:
        raise source.error("its kinds of area overlap, so they cannot be summed to a country. Use --level parent.")
    depth = {"auto": format.depth or len(levels), "listed": len(levels), "parent": max(len(levels) - 1, 1)}
    path = [label for label in levels[: depth.get(level, 1)] if label]
    place = "/".join(label for label in levels if label)
    if format.aggregates and pl.Series([labels[-1]]).str.contains(format.aggregates[1])[0]:
        return place, place, None
    group = "/".join(path[: min(format.group_depth or len(path), len(path) - 1)])
    return place, "/".join(path), group or None


def _merge_spellings(source: Source, names: list[str]) -> dict[str, str]:
    """Names that differ only in letter case, width, spacing or a final stop are one, spelled as it first appears."""
    first: dict[tuple[str, ...], str] = {}
    merged = {}
    for name in names:
        parts = unicodedata.normalize("NFKC", name).casefold().split(_JOIN)
        merged[name] = first.setdefault(tuple(" ".join(part.split()).removesuffix(".") for part in parts), name)
    if changed := [f"{name!r} as {same!r}" for name, same in merged.items() if name != same]:
        source.notice(f"read {listing(changed)}.".replace(repr(_JOIN)[1:-1], "/"))
    return merged


def _own(source: Source, roles: Roles, keys: list[str], level: str) -> list[tuple[str | None, ...]]:
    labels = [key.split(_JOIN) for key in keys]
    if "region" not in roles.headers:
        source.notes.append(f"no column of regions: one region, {source.stem!r}")
    if level in ("parent", "country") and "group" not in roles.headers:
        raise source.error(f"--level {level} needs the column to sum by. Name it with --column group=NAME.")
    spelled = _merge_spellings(source, [name for name, _, _ in labels])
    groups_of: dict[str, set[str]] = {}
    has_parts = set()
    for name, group, stratum in labels:
        groups_of.setdefault(spelled[name], set()).update([group] if group else [])
        if stratum and simplify(stratum) not in AGGREGATES:
            has_parts.add((spelled[name], group))
    rows: list[tuple[str | None, ...]] = []
    aggregates = []
    for key, (written, group, stratum) in zip(keys, labels, strict=True):
        name = spelled[written] or source.stem
        groups = groups_of[spelled[written]]
        redundant = simplify(stratum) in AGGREGATES and (spelled[written], group) in has_parts
        group = group or (min(groups) if len(groups) == 1 else "")
        place = f"{group}/{name}" if len(groups) > 1 and group else name
        is_aggregate = bool(group) and len(groups_of) > 1 and (simplify(name) in AGGREGATES or name == group)
        aggregates += [place] * is_aggregate
        region = (group or place) if level in ("parent", "country") else place
        dropped = redundant or (is_aggregate and region != place)
        pooled_in = group if region == place and not is_aggregate else ""
        rows.append((key, place, stratum, None if dropped else region, pooled_in or None))
    if aggregates:
        source.notice(
            f"took {listing(dict.fromkeys(aggregates))} for a sum of other regions, and left it out of groups."
        )
    return rows


def describe_places(source: Source, roles: Roles, keys: list[str], settings: Settings) -> pl.DataFrame:
    if len(keys) > MAX_REGIONS:
        raise source.error(
            f"lists {len(keys):,} regions, over the limit of {MAX_REGIONS:,}. Check --column region=NAME."
        )
    rows: list[tuple[str | None, ...]] = []
    if roles.format and "region" not in roles.headers:
        for key, spelled in _merge_spellings(source, keys).items():
            place, region, group = _published(source, roles.format, spelled, settings.level)
            rows.append((key, place, "", region or None, group))
    else:
        rows = _own(source, roles, keys, settings.level)
    return pl.DataFrame(rows, schema=SCHEMA, orient="row")
