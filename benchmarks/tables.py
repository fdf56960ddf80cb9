"""The results as the Markdown of the performance page."""

from statistics import median
from typing import Any

from darkfigure.text import markdown

from .limits import OPERATIONS
from .timing import Race


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _time(times: list[float]) -> str:
    return f"{_number(median(times))} s" if median(times) >= 1 else f"{_number(1000 * median(times))} ms"


def _ratios(races: list[Race]) -> str:
    rows = []
    for race in races:
        spread = f" ({_number(min(race.ratios))} to {_number(max(race.ratios))})" * (len(race.ratios) > 1)
        ratio = f"**{_number(median(race.ratios))}×** {'the time' if race.at_most else 'faster'}{spread}"
        target = f"{'at most ' * race.at_most}{race.target:g}×{', missed' * (not race.met)}"
        check = "FAILED: " * (not race.agrees) + race.agreement
        rows.append([race.work, race.beside, _time(race.ours), _time(race.theirs), ratio, target, check])
    return markdown(["Work", "Beside", "Ours", "Theirs", "Ratio (range)", "Target", "Check"], rows)


def _costs(races: list[Race], rate: float) -> str:
    rows = []
    for race in races:
        if race.items:
            cost, least = 1e9 * median(race.ours) / race.items[0], 1e9 * OPERATIONS[race.items[1]] / rate
            item = {"draw": "a day of a replicate", "fit": "a fit"}.get(race.items[1], "a day")
            rows.append([race.work, item, f"{_number(cost)} ns", f"{_number(least)} ns"])
    intro = (
        f"One core does {rate / 1e9:.0f} billion single-precision multiply-adds a second, which sets each limit.\n\n"
    )
    return intro + markdown(["Kernel", "Item", "Cost", "Arithmetic limit"], rows)


def _stages(curve: dict[int, dict[str, Any]]) -> str:
    rows = []
    for threads, run in curve.items():
        parts = [run["wall"] - run["total"], *(run[stage] for stage in ("read", "compute", "write", "report"))]
        gains = [f"{curve[1][stage] / run[stage]:.2f}×" for stage in ("wall", "compute")]
        rows.append([threads, f"{run['wall']:.1f} s", *gains, *(f"{part / run['wall']:.0%}" for part in parts)])
    header = ["Threads", "Time", "Gain", "Gain in compute", "Start and exit", "Read", "Compute", "Write", "Report"]
    stages = sorted(curve[1]["compute_by_stage"].items(), key=lambda stage: -stage[1])
    shares = ", ".join(f"{name} {spent / curve[1]['compute']:.0%}" for name, spent in stages)
    return (
        f"The whole job by threads, with each stage's share:\n\n{markdown(header, rows)}\n\nWithin compute: {shares}."
    )


def render(machine: dict[str, Any], races: list[Race]) -> str:
    details = {key: value for race in races for key, value in race.details.items()}
    parts = [
        "{processor}, {threads} cores, {system}; {versions}. Counts: {counts}. Medians of {repeats}.".format(**machine),
        _ratios(races),
    ]
    if "threads" in details:
        parts.append(_stages(details["threads"]))
    if "vector_bits" in machine:
        widths = ", ".join(f"{loop} {bits or 'none'}" for loop, bits in machine["vector_bits"].items())
        parts += [
            _costs(races, machine["operations_a_second"]),
            f"Bits of the widest vector arithmetic in the assembly: {widths}.",
        ]
    if "compiling" in details:
        parts.append(f"Compiling adds {details['compiling']:.0f} s to the first run of the small file.")
    return "\n\n".join(parts) + "\n"
