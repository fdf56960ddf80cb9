"""Timing two sides in turn, and what a comparison reports."""

import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import median
from time import perf_counter
from typing import Any

DARKFIGURE = (sys.executable, "-m", "darkfigure")
# A child's peak memory starts from its parent's, so a small process stands between.
_MEASURED = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True, stdout=s.DEVNULL); "
_MEASURED += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == 'darwin' else 1024))"


@dataclass
class Race:
    work: str
    beside: str
    ours: list[float]  # seconds, for each repeat
    theirs: list[float]
    target: float
    agreement: str  # how the two sides' results were compared, and how near they are
    agrees: bool
    at_most: bool = False  # the target is a ceiling on ours/theirs, not a floor under theirs/ours
    items: tuple[int, str] | None = None  # how many of what
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def ratios(self) -> list[float]:
        return [a / b if self.at_most else b / a for a, b in zip(self.ours, self.theirs, strict=True)]

    @property
    def met(self) -> bool:
        return median(self.ratios) <= self.target if self.at_most else median(self.ratios) >= self.target


def seconds(work: Callable[[], Any]) -> float:
    began = perf_counter()
    work()
    return perf_counter() - began


def in_turn(sides: Sequence[Callable[[], Any]], repeats: int) -> list[list[float]]:
    """Each side's times. Taking turns shares any drift of the machine between them."""
    return [list(times) for times in zip(*([seconds(side) for side in sides] for _ in range(repeats)), strict=True)]


def command(*arguments: object, **environment: str) -> None:
    subprocess.run([*DARKFIGURE, *map(str, arguments), "--quiet"], check=True, env=os.environ | environment)


def peak_bytes(*arguments: object) -> int:
    return int(subprocess.check_output([sys.executable, "-c", _MEASURED, *DARKFIGURE, *map(str, arguments)]))
