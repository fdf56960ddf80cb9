"""The error that users can fix, and helpers to word it."""

import difflib
from collections.abc import Iterable

from ._version import FORMAT_VERSION


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place and the cure."""


def listing(names: Iterable[object], most: int = 6) -> str:
    items = [str(name) for name in names]
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def suggestion(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name, list(known), n=3)
    return f" Did you mean {' or '.join(close)}?" if close else ""


def check_format(version: object, file: object) -> None:
    if version != FORMAT_VERSION:
        raise InputError(
            f"{file}: has format {version!r}, and this release reads format {FORMAT_VERSION}. Upgrade darkfigure."
        )
