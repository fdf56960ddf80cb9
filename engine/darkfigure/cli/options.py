"""Flags derived from the declared settings, and what every command does with them."""

import logging
from collections.abc import Callable, Iterable
from typing import Any

import click
from msgspec import inspect

from ..configuration import DECLARED, Declared, assignments, coerce, resolve
from ..text import printable
from ..threads import limit_libraries

Command = Callable[..., Any]
_METAVARS = {
    inspect.IntType: "N",
    inspect.FloatType: "X",
    inspect.DateType: "DATE",
    inspect.StrType: "TEXT",
    inspect.VarTupleType: "A,B",
}
_OWN_METAVARS = {"column": "ROLE=NAME", "scheduler": "ADDRESS", "window": "DAYS", "step": "DAYS"}


def _flag(declared: Declared) -> Callable[[Command], Command]:
    flag, kind = "--" + declared.key.replace("_", "-"), declared.kinds[0]
    if isinstance(kind, inspect.BoolType):
        return click.option(f"{flag}/--no-{flag[2:]}", declared.key, default=None, help=declared.help)
    metavar = "|".join(map(str, kind.values)) if isinstance(kind, inspect.LiteralType) else _METAVARS[type(kind)]
    usual = "" if declared.default in (None, (), "auto") else f"  [default: {declared.default}]"
    return click.option(
        flag,
        declared.key,
        metavar="FILE" if declared.is_file else _OWN_METAVARS.get(declared.key, metavar),
        multiple=isinstance(kind, inspect.VarTupleType),
        help=declared.help + usual,
    )


def flags(declared: Iterable[Declared], *more: Callable[[Command], Command]) -> Callable[[Command], Command]:
    decorators = [*map(_flag, declared), *more]

    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _hush(context: click.Context, parameter: click.Parameter, quiet: bool) -> bool:
    if quiet:
        logging.getLogger("darkfigure").setLevel(logging.ERROR)
    return quiet


QUIET = click.option("-q", "--quiet", is_flag=True, callback=_hush, help="Show no progress and no notices.")


def setting_flags(*left_out: str) -> Callable[[Command], Command]:
    """The inputs, a flag for each top-level setting, and the ways to give the others."""
    return flags(
        (declared for key, declared in DECLARED.items() if "." not in key and key not in left_out),
        click.argument("inputs", nargs=-1, metavar="[INPUT]..."),
        click.option("--config", metavar="FILE", help="A TOML file of settings, or an earlier run.json."),
        click.option("--set", multiple=True, metavar="KEY=VALUE", help="Any setting; see `darkfigure settings`."),
        QUIET,
    )


def prepare(given: dict[str, Any]) -> tuple[list[str] | None, str | None, dict[str, Any]]:
    """The inputs, settings file and changed settings. Checks them, and sizes thread pools before the engine loads."""
    changes: dict[str, Any] = assignments(given["set"], "--set")
    for key, value in given.items():
        if key in DECLARED and value not in (None, ()):
            repeated = isinstance(value, tuple)
            changes[key] = [item for text in value for item in coerce(DECLARED[key], text)] if repeated else value
    limit_libraries(resolve(given["config"], changes).threads)
    return list(given["inputs"]) or None, given["config"], changes


def say(text: object) -> None:
    click.echo(printable(str(text)))
