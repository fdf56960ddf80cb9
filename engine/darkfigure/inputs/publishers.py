"""Publishers' formats and addresses, as described in publishers.toml."""

import os
from functools import cache
from pathlib import Path

import msgspec

from .dates import looks_like_date
from .vocabulary import simplify


class Format(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    title: str
    signature: list[str]
    columns: dict[str, list[str]] = {}
    country: str | None = None
    places: list[str] = []
    names: str | None = None
    underscores_are_spaces: bool = False
    depth: int | None = None
    group_depth: int | None = None  # by default a region's group is the place above it
    overlapping: bool = False  # its places cannot be summed to a country
    aggregates: tuple[str, str] | None = None
    wide: bool = False
    deaths_if: str | None = None  # a header that only the file of deaths has
    undated: bool = False
    caution: str | None = None


class Catalogue(msgspec.Struct, frozen=True):
    formats: dict[str, Format]
    downloads: dict[str, list[str]]
    names: dict[str, dict[str, str]]
    aliases: dict[str, list[str]]


@cache
def catalogue() -> Catalogue:
    return msgspec.toml.decode(Path(__file__).with_suffix(".toml").read_bytes(), type=Catalogue)


def downloads() -> dict[str, list[str]]:
    return catalogue().downloads


def recognise(headers: list[str]) -> Format | None:
    held = {simplify(header) for header in headers[:200]}
    dated = any(map(looks_like_date, headers[:40]))
    for format in catalogue().formats.values():
        if held.issuperset(map(simplify, format.signature)) and not (format.undated and dated):
            return format
    return None


def cache_folder() -> Path:
    if folder := os.environ.get("DARKFIGURE_CACHE"):
        return Path(folder)
    import platformdirs

    return platformdirs.user_cache_path("darkfigure") / "downloads"
