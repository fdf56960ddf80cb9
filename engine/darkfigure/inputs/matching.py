"""Matching the names in one table to the regions of another."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache

from .publishers import catalogue
from .vocabulary import simplify


@cache
def _aliases() -> dict[str, str]:
    return {simplify(other): simplify(name) for name, others in catalogue().aliases.items() for other in others}


def _path(name: str) -> tuple[str, ...]:
    parts = [simplify(part) or part for part in name.split("/")]
    return (_aliases().get(parts[0], parts[0]), *parts[1:])


def match_names(regions: Sequence[str], groups: Sequence[str | None], names: Iterable[str]) -> dict[str, str]:
    """The name that belongs to each region: the same, the same but for spelling, or the same but for its country.

    The last holds only where most of the regions match that way, so that the state of Georgia is not the country.
    """
    exact = dict.fromkeys(names)
    by_path = {_path(name): name for name in exact}
    matched, open_paths = {}, {}
    for region, group in zip(regions, groups, strict=True):
        path = _path(region)
        found = by_path.get(_path(f"{group}/{region}")) if group else None
        if found := found or (region if region in exact else by_path.get(path)):
            matched[region] = found
        else:
            open_paths[region] = path
    by_leaf: dict[str, list[tuple[str, ...]]] = {}
    for path in by_path:
        by_leaf.setdefault(path[-1], []).append(path)
    paths = [_path(region) for region in regions] if open_paths else []
    sizes = Counter(path[:-1] for path in paths)
    votes = Counter((path[:-1], other[:-1]) for path in paths for other in by_leaf.get(path[-1], [])[:60])
    for region, path in open_paths.items():
        options = [other for other in by_leaf.get(path[-1], []) if (len(path) == 1) != (len(other) == 1)]
        options = [other for other in options if 2 * votes[path[:-1], other[:-1]] > sizes[path[:-1]]]
        if len(options) == 1:
            matched[region] = by_path[options[0]]
    return matched
