"""Which of a source's columns holds what: from --column, the publisher's format, or common names."""

from dataclasses import dataclass, field

import polars as pl

from ..configuration import assignments
from ..errors import InputError, listing, suggestion
from ..panel import COUNTS
from ..settings import Settings
from .publishers import Format, recognise
from .source import Source
from .vocabulary import PLACE_CODES, PLACES, ROLES, SYNONYMS, count_meaning, simplify


@dataclass
class Roles:
    format: Format | None
    headers: dict[str, str] = field(default_factory=dict)  # by role, such as "date"
    counts: dict[str, tuple[list[str], str]] = field(default_factory=dict)  # the headers to add up, and their kind
    given: set[str] = field(default_factory=set)  # the roles that --column settled

    def taken(self) -> set[str]:
        return {*self.headers.values(), *(header for headers, _ in self.counts.values() for header in headers)}

    def assign(self, role: str, headers: list[str], daily_kind: str) -> None:
        column = role.removeprefix("cumulative_")
        if column in COUNTS:
            self.counts.setdefault(column, (headers, daily_kind if column == role else "cumulative"))
        else:
            self.headers.setdefault(role, headers[0])


def given_columns(settings: Settings) -> dict[str, str]:
    given = assignments(settings.column, "--column")
    for role in given:
        if role not in ROLES:
            hint = suggestion(role, ROLES) or f" Use one of {listing(ROLES, 40)}."
            raise InputError(f"--column {role}=…: there is no such role.{hint}")
    return given


def find_header(source: Source, name: str) -> str | None:
    if name in source.headers:
        return name
    wanted = simplify(name)
    return next((header for header in source.headers[:200] if simplify(header) == wanted), None)


def _assign_counts(source: Source, roles: Roles) -> None:
    options: dict[str, list[tuple[int, str, str]]] = {}
    for header in source.headers:
        if header not in roles.taken() and (meaning := count_meaning(header)):
            column, kind = meaning
            # Running totals survive missing rows, but "total" may also mean the sum of other columns.
            rank = 0 if simplify(header).startswith("cum") else {"daily": 1, "plain": 2, "cumulative": 3}[kind]
            options.setdefault(column, []).append((rank + (rank == 2 and simplify(header) != column) / 2, header, kind))  # type: ignore[arg-type]
    for column, found in options.items():
        if column not in roles.counts:
            found.sort()
            rank, header, kind = found[0]
            if len(found) > 1 and found[1][0] == rank:
                problem = f"both {header!r} and {found[1][1]!r} could hold the {column}."
                raise source.error(f"{problem} Remove one, or choose with --column {column}=NAME.")
            if len(found) > 1:
                source.notice(
                    f"took the {column} from {header!r}, not {listing(repr(other[1]) for other in found[1:])}."
                )
            roles.counts[column] = ([header], kind)


def _assign_places(source: Source, roles: Roles, by_name: dict[str, str]) -> None:
    """Of several columns of places, the one with most values is the region and the next its group."""
    places = [by_name[name] for name in PLACES if name in by_name and by_name[name] not in roles.taken()]
    places = places or [by_name[name] for name in PLACE_CODES if name in by_name][:1]
    if "region" in roles.headers or not places:
        return
    if len(places) > 1:
        counts = source.frame.select(source.column(header).n_unique().alias(header) for header in places).collect()
        places.sort(key=lambda header: -counts[header][0])
        wider = [header for header in places if counts[header][0] < counts[places[0]][0] or header == places[-1]]
        if "group" not in roles.headers:
            roles.headers["group"] = wider[0]
        source.notice(f"took regions from {places[0]!r} and groups from {roles.headers['group']!r}; see --column.")
    roles.headers["region"] = places[0]


def assign_roles(source: Source, settings: Settings) -> Roles:
    roles = Roles(recognise(source.headers))
    for role, name in given_columns(settings).items():
        if header := find_header(source, name):
            roles.assign(role, [header], "plain")
            roles.given.add(role)
    if roles.format:
        for role, options in roles.format.columns.items():
            for option in options:
                headers = [header for name in option.split("+") if (header := find_header(source, name))]
                if len(headers) == option.count("+") + 1:
                    roles.assign(role, headers, "daily")
        return roles
    by_name = {simplify(header): header for header in reversed(source.headers)}
    _assign_counts(source, roles)
    taken = roles.taken()
    for role, names in SYNONYMS.items():
        if header := next((by_name[name] for name in names if name in by_name and by_name[name] not in taken), None):
            roles.headers.setdefault(role, header)
    _assign_places(source, roles, by_name)
    if "date" not in roles.headers:
        typed = [header for header in source.headers[:50] if header and source.dtype(header) in (pl.Date, pl.Datetime)]
        if len(typed) == 1:
            roles.headers["date"] = typed[0]
    return roles
