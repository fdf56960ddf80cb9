"""The counts that everything is timed on."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from darkfigure.inputs.cleaning import clean
from darkfigure.inputs.reading import read_inputs
from darkfigure.panel import Panel
from darkfigure.settings import Settings
from darkfigure.simulation.options import World
from darkfigure.simulation.writing import write_world
from darkfigure_kernels.compiling import Floats, Ints

WINDOW = 90


@dataclass
class Workload:
    name: str
    files: list[Path]
    panel: Panel  # cleaned
    scratch: Path
    repeats: int
    quick: bool

    def sample(self, count: int) -> Ints:
        """Regions evenly spaced in order of their total cases."""
        panel, count = self.panel, 2 if self.quick else count
        order = np.argsort(panel.daily("cases").sum(axis=1), kind="stable")
        order = order[(panel.last_report - panel.first)[order] > 2 * WINDOW]
        return order[((np.arange(count) + 0.5) * len(order) / count).astype(int)]

    def series(self, row: int, column: str = "cases") -> Floats:
        return self.panel.daily(column)[row, self.panel.first[row] : self.panel.last_report[row] + 1]


def load(scratch: Path, repeats: int, quick: bool) -> Workload:
    folder, name = os.environ.get("DARKFIGURE_DATA"), "real"
    files = sorted(Path(folder, "tidy").glob("*.parquet")) if folder and not quick else []
    if not files:
        world = World(regions=20, days=300) if quick else World(regions=300, days=1150)
        files, name = write_world(world, scratch / "world")[:1], "simulated"
    dataset = read_inputs(files, Settings())
    panel = clean(dataset.panel(np.arange(dataset.regions.height)), Settings()).panel
    return Workload(f"{len(panel.regions)} {name} regions", files, panel, scratch, repeats, quick)
