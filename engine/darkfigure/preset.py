"""A calibration of `combined`: a small, named, versioned TOML file."""

from datetime import date
from functools import cache
from pathlib import Path

import msgspec

from ._version import FORMAT_VERSION
from .errors import InputError, check_format, listing

BUILT_IN = Path(__file__).parent / "presets"
DEFAULT = "covid19-v1"


class Weights(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Coefficients of the log of hidden infections a case, then the width of the interval."""

    intercept: float
    fatality: float
    sparseness: float
    youth: float
    youth_time: float
    testing: float
    time: float
    spread: float
    spread_by_ratio: float
    spread_by_rarity: float

    @property
    def coefficients(self) -> tuple[float, ...]:
        return msgspec.structs.astuple(self)[:-3]

    @property
    def spreads(self) -> tuple[float, ...]:
        return msgspec.structs.astuple(self)[-3:]


class Preset(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    format_version: int
    name: str
    surveys: int
    first_day: date
    last_day: date
    least_reported: float  # the lowest share of a population reported as cases by the time of its survey
    typical_ifr: float | None = None
    evidence: dict[str, Weights] = {}  # by what a region has, as in "cases+deaths+population"

    def to_toml(self) -> str:
        lines = [f"format_version = {FORMAT_VERSION}", f"name = {msgspec.json.encode(self.name).decode()}"]
        lines += [f"surveys = {self.surveys}", f"first_day = {self.first_day}", f"last_day = {self.last_day}"]
        lines += [f"least_reported = {self.least_reported:.2e}"]
        lines += [f"typical_ifr = {self.typical_ifr:.3g}"] if self.typical_ifr else []
        for evidence, weights in self.evidence.items():
            lines += ["", f'[evidence."{evidence}"]']
            lines += [f"{name} = {round(value, 3) + 0.0}" for name, value in msgspec.structs.asdict(weights).items()]
        return "\n".join(lines) + "\n"


@cache
def _parse(content: bytes, name: str) -> Preset:
    try:
        fields = msgspec.toml.decode(content)
        check_format(fields.get("format_version"), name)
        return msgspec.convert(fields, Preset)
    except (msgspec.MsgspecError, UnicodeError) as error:
        raise InputError(f"{name}: is not a calibration ({error}). Write one with `darkfigure calibrate`.") from None


def load_preset(name: str) -> Preset:
    for file in (BUILT_IN / f"{name}.toml", Path(name)):
        if file.is_file():
            return _parse(file.read_bytes(), name)
    known = listing(path.stem for path in sorted(BUILT_IN.glob("*.toml")))
    raise InputError(
        f"Setting combined.preset: {name!r} is no file and no built-in preset. Give auto, none or {known}."
    )
