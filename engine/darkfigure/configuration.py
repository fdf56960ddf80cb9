"""Settings from dotted keys, TOML files and command-line text, and back again."""

import json
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect

from ._version import FORMAT_VERSION
from .errors import InputError, check_format, suggestion
from .settings import Section, Settings

_SWEEP_COUNTS = ("scenarios", "computations")  # what run.json adds to a sweep's design


@dataclass(frozen=True)
class Declared:
    key: str
    annotation: Any
    default: Any
    help: str
    stage: str
    is_file: bool

    @property
    def kinds(self) -> tuple[inspect.Type, ...]:
        return _kinds(self.annotation)

    def accepts(self, kind: type) -> bool:
        return any(isinstance(option, kind) for option in self.kinds)

    @property
    def allowed(self) -> str:
        if self.is_file:
            return "a path"
        return " or ".join(_describe(kind) for kind in self.kinds if not isinstance(kind, inspect.NoneType))


@cache
def _kinds(annotation: Any) -> tuple[inspect.Type, ...]:
    kind = inspect.type_info(annotation)
    kind = kind.type if isinstance(kind, inspect.Metadata) else kind
    return kind.types if isinstance(kind, inspect.UnionType) else (kind,)


def _describe(kind: inspect.Type) -> str:
    if isinstance(kind, inspect.IntType | inspect.FloatType):
        noun = "a whole number" if isinstance(kind, inspect.IntType) else "a number"
        least = f"above {kind.gt:g}" if kind.gt is not None else f"from {kind.ge:g}"
        return f"{noun} {least}" + (f" up to {kind.le:,.0f}" if kind.le is not None and kind.le < 1e9 else "")
    if isinstance(kind, inspect.LiteralType):
        return " or ".join(map(str, kind.values))
    words = {inspect.BoolType: "true or false", inspect.DateType: "a date as YYYY-MM-DD", inspect.StrType: "text"}
    return words.get(type(kind), "a list")


def declare(section: type[Section], prefix: str) -> Iterator[Declared]:
    for field in msgspec.structs.fields(section):
        if isinstance(field.default, Section):
            yield from declare(field.type, f"{field.name}.")
        else:
            about = field.type.__metadata__[-1]
            stage, is_file = about.extra.get("stage", "estimate"), "file" in about.extra
            yield Declared(prefix + field.encode_name, field.type, field.default, about.description, stage, is_file)


DECLARED = {declared.key: declared for declared in declare(Settings, "")}


def lookup(key: str) -> Declared:
    declared = DECLARED.get(key.strip().replace("-", "_").removesuffix("_"))
    if declared is None:
        hint = suggestion(key, DECLARED) or " `darkfigure settings` lists them."
        raise InputError(f"There is no setting {key!r}.{hint}")
    return declared


def coerce(declared: Declared, given: Any) -> Any:
    """A value of the declared type, from text or from whatever Python passed."""
    value = given.tolist() if hasattr(given, "tolist") else given
    if isinstance(value, datetime):
        value = value.date()
    elif isinstance(value, os.PathLike):
        value = os.fspath(value)
    if declared.accepts(inspect.VarTupleType):
        if isinstance(value, Mapping):
            value = [f"{role}={header}" for role, header in value.items()]
        value = re.split(r",(?! )", value) if isinstance(value, str) else value or ()  # "Korea, South" is one name
    elif isinstance(value, str):
        if value.lower() in ("", "none") and declared.accepts(inspect.NoneType):
            value = None
        elif declared.accepts(inspect.FloatType) and re.fullmatch(r"[-+.\deE]+", value):
            value = re.sub(r"^(-?)\.", r"\g<1>0.", value)
            value = float(value) if re.fullmatch(r"-?\d+\.?\d*([eE][-+]?\d+)?", value) else value
    try:
        return msgspec.convert(value, declared.annotation, strict=False)
    except msgspec.ValidationError:
        raise InputError(f"Setting {declared.key}: {given!r} is not allowed. Give {declared.allowed}.") from None


def dotted(nested: Mapping[str, Any]) -> dict[str, Any]:
    """Sections written as tables, turned into dotted keys."""
    flat = {}
    for key, value in nested.items():
        if isinstance(value, Mapping) and key not in DECLARED:
            flat.update({f"{key}.{inner}": item for inner, item in value.items()})
        else:
            flat[key] = value
    return flat


def change(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    top: dict[str, Any] = {}
    for key, value in dotted(changes).items():
        declared = lookup(key)
        section, _, name = declared.key.rpartition(".")
        if section:
            held = top.get(section, getattr(settings, section))
            top[section] = msgspec.structs.replace(held, **{name: coerce(declared, value)})
        else:
            top["from_" if name == "from" else name] = coerce(declared, value)
    changed = msgspec.structs.replace(settings, **top)
    if changed.from_ and changed.to and changed.from_ > changed.to:
        raise InputError(f"--from {changed.from_} is after --to {changed.to}. Swap them.")
    if changed.depletion.skip_low > changed.depletion.skip_high:
        raise InputError("Setting depletion.skip_low is above depletion.skip_high. Swap them.")
    return changed


def value_of(settings: Settings, key: str) -> Any:
    """A setting or a whole section, by its dotted key."""
    value: Any = settings
    for name in key.split("."):
        value = getattr(value, "from_" if name == "from" else name)
    return value


@cache
def stage_keys(stage: str) -> list[str]:
    return [key for key, declared in DECLARED.items() if declared.stage == stage]


def assignments(texts: Iterable[str], flag: str) -> dict[str, str]:
    pairs = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{flag} {text}: write it as NAME=VALUE.")
        pairs[key.strip()] = value.strip()
    return pairs


def read_config(path: str | os.PathLike[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """A TOML file's settings (or those of a run.json) as dotted keys, and its [sweep] table."""
    file = Path(path)
    try:
        text = file.read_text(encoding="utf-8-sig")
        content = json.loads(text) if file.suffix == ".json" else tomllib.loads(text)
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}). Check the path.") from None
    except ValueError as error:
        raise InputError(f"{file}: {error}. Correct it, and save it as UTF-8.") from None
    check_format(content.pop("format_version", FORMAT_VERSION), file)
    if file.suffix == ".json":
        design = {key: value for key, value in content.get("sweep", {}).items() if key not in _SWEEP_COUNTS}
        return dotted(content.get("settings", content)), design
    sweep = content.pop("sweep", {})
    values = dotted(content)
    try:
        for key, value in values.items():
            beside = file.parent / str(value)
            if lookup(key).is_file or (key == "combined.preset" and beside.is_file()):
                values[key] = beside
        change(Settings(), values)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return values, sweep


def resolve(config: str | os.PathLike[str] | None, changes: Mapping[str, Any]) -> Settings:
    """The defaults, then the file, then the changes."""
    return change(change(Settings(), read_config(config)[0] if config else {}), changes)
