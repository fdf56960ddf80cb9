"""Every figure as a Vega-Lite specification over named datasets. The report and Python draw the same ones."""

import json
from dataclasses import dataclass
from typing import Any

Spec = dict[str, Any]

# Okabe and Ito's colours, then Paul Tol's; all tell apart with any common colour blindness.
BLUE, ORANGE, GREEN, RED, GREY, BLACK = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#aaaaaa", "#222222"
_BEHIND = (ORANGE, RED, GREEN, "#cc79a7", "#999933", "#882255", "#56b4e9", "#332288")
_READABLE = "replace(replace(replace(format(datum.value, '.3~s'), 'G', ' B'), 'M', ' M'), 'k', ' k')"
_COUNT_AXIS = {"labelExpr": f"abs(datum.value) < 1000 ? format(datum.value, '.3~r') : {_READABLE}", "tickCount": 5}
_DATE_LABEL = "utcFormat(datum.value, utcdate(datum.value) == 1 ? '%b %Y' : '%-d %b %Y')"
CONFIG: Spec = {
    "font": "system-ui, Helvetica, Arial, sans-serif",
    "view": {"stroke": None},
    "axis": {"gridColor": "#eeeeee", "labelFontSize": 11, "titleFontSize": 12, "titleFontWeight": "normal"},
    "legend": {"orient": "bottom", "title": None, "labelFontSize": 11, "symbolOpacity": 1, "symbolStrokeWidth": 3},
    "title": {"anchor": "start", "fontSize": 14},
    "line": {"strokeWidth": 1.6},
}


@dataclass(frozen=True)
class Figure:
    title: str
    caption: str
    needs: tuple[str, str]  # the dataset and the column without whose values there is nothing to draw
    spec: Spec


def _date(field: str = "date", title: str = "Date") -> Spec:
    axis = {"labelExpr": _DATE_LABEL, "tickCount": 5, "grid": False, "labelOverlap": True, "labelSeparation": 8}
    return {"field": field, "type": "temporal", "title": title, "scale": {"type": "utc"}, "axis": axis}


def _number(field: str, title: str, axis: Spec = _COUNT_AXIS, **scale: Any) -> Spec:
    return {"field": field, "type": "quantitative", "title": title, "axis": axis, "scale": scale}


def _colours(colours: dict[str, str], field: str | None = None, label: str | None = None) -> Spec:
    """By a column's values, or the one colour of `label`."""
    scale = {"domain": list(colours), "range": list(colours.values())}
    return {"field": field or "series", "type": "nominal", "scale": scale} | ({"label": label} if label else {})


def _layer(data: str, mark: Spec, *transforms: Spec | str, **encoding: Any) -> Spec:
    steps = [{"filter": step} if isinstance(step, str) else step for step in transforms]
    if label := encoding.get("color", {}).get("label"):  # a legend needs a column, so the label becomes one
        steps.append({"calculate": json.dumps(label), "as": "series"})
        encoding["color"] = {key: value for key, value in encoding["color"].items() if key != "label"}
    return {"data": {"name": data}, "mark": {"clip": True} | mark, "transform": steps, "encoding": encoding}


def _tips(when: str | None, *labels: str, **numbers: str) -> list[Spec]:
    date = [{"field": when, "type": "temporal", "timeUnit": "utcyearmonthdate", "title": "date"}] if when else []
    named = [{"field": label, "type": "nominal"} for label in labels]
    return date + named + [{"field": name, "type": "quantitative", "format": form} for name, form in numbers.items()]


def _lines(data: str, title: str, series: dict[str, tuple[str, str]], **more: Any) -> list[Spec]:
    """A line for each (column, colour), by its label."""
    colours = {label: colour for label, (_, colour) in series.items()}
    return [
        _layer(
            data,
            {"type": "line"},
            x=_date(),
            y=_number(column, title),
            color=_colours(colours, label=label),
            tooltip=_tips("date", **{column: ",.3~r"}),
            **more,
        )
        for label, (column, _) in series.items()
    ]


def _over_windows(colours: dict[str, str], front: list[str], as_share: bool) -> list[Spec]:
    """The methods in `front` bold and with their intervals, the rest of `colours` behind them."""

    def y(field: str) -> Spec:
        if as_share:
            axis = {"format": ".2~p", "values": [10.0**power * step for power in range(-6, 1) for step in (1, 3)]}
            return _number(f"{field}_share", "Share of infections reported", axis, type="log", nice=False)
        return _number(field, "Infections in the window")

    shares = [
        {
            "calculate": f"datum.{name} > 0 && datum.reported > 0 ? datum.reported / datum.{name} : null",
            "as": f"{name}_share",
        }
        for name in ("infections", "low", "high")
    ]
    x, colour = _date("end", "End of the window"), _colours(colours, "method")
    numbers = {"infections": ",.3r", "low": ",.3r", "high": ",.3r", "infections_share": ".2p"}
    shared = {"x": x, "y": y("infections"), "color": colour, "tooltip": _tips("end", "method", **numbers)}

    def among(methods: list[str]) -> Spec:
        return {"filter": {"field": "method", "oneOf": methods}}

    guides: list[str] = [name for name in ("reported", "truth") if name in colours]
    behind = [name for name in colours if name not in front + guides]
    band = {"x": x, "y": y("low"), "y2": {"field": y("high")["field"]}, "color": colour}
    return [
        _layer("estimates", {"type": "area", "opacity": 0.18}, among(front), *shares, **band),
        _layer("estimates", {"type": "line", "opacity": 0.7, "strokeWidth": 1.2}, among(behind), *shares, **shared),
        _layer("estimates", {"type": "line", "strokeDash": [5, 3]}, among(guides), *shares, **shared),
        _layer("estimates", {"type": "line", "strokeWidth": 3}, among(front), *shares, **shared),
        _layer(
            "surveys",
            {"type": "point", "filled": True, "size": 36, "color": BLACK, "opacity": 0.8},
            {"filter": str("combined" in colours).lower()},
            *shares,
            x=x,
            y=y("infections"),
            tooltip=_tips("end", "study", **numbers),
        ),
    ]


def _published(column: str) -> Figure:
    series = {"as published": (f"published_{column}", GREY), "as repaired": (column, BLUE)}
    caption = "Grey shows wherever cleaning changed a day; every change is a row of repairs.parquet."
    layers = _lines("counts", f"{column.title()} a day", series, strokeWidth={"value": 1})
    return Figure(f"Daily {column}", caption, ("counts", column), {"layer": layers})


def _rt() -> Figure:
    colours, x = {"cori, with its 95% interval": BLUE, "ratio": ORANGE}, _date()
    cori, ratio = (_colours(colours, label=label) for label in colours)
    rt, low, smoothed = (_number(field, "Rt", {}, domain=[0, 4]) for field in ("rt", "low", "ratio"))
    layers = [
        _layer("rt", {"type": "area", "opacity": 0.25}, x=x, y=low, y2={"field": "high"}, color=cori),
        _layer("rt", {"type": "line", "strokeWidth": 1}, x=x, y=smoothed, color=ratio),
        _layer("rt", {"type": "line"}, x=x, y=rt, color=cori, tooltip=_tips("date", rt=".2f", low=".2f", high=".2f")),
        _layer("rt", {"type": "rule", "strokeDash": [3, 3]}, {"sample": 1}, y={"datum": 1, "type": "quantitative"}),
    ]
    return Figure("Rt", "New cases for each earlier case. Above 1 the epidemic grows.", ("rt", "rt"), {"layer": layers})


def _tanh() -> dict[str, Figure]:
    wave = {"detail": {"field": "origin", "type": "ordinal"}}
    curves = {"reported": ("reported", GREY), "fitted": ("fitted", BLACK)}
    curves |= {"undetected": ("undetected", ORANGE), "total": ("total", BLUE)}
    colours = {"reported": GREY, "fitted": BLUE}
    rate = [_lines("counts", "Cases a day", {"reported": ("cases", GREY)}, strokeWidth={"value": 1})[0]]
    rate[0]["transform"].append({"filter": "datum.fitted"})
    rate += _lines("tanh", "Cases a day", {"fitted": ("rate", BLUE)}, **wave)
    for layer in rate:
        layer["encoding"]["color"] = _colours(colours)
    caption = "Melis and Littera's fit to the last window. One curve describes one wave."
    return {
        "tanh_curves": Figure(
            "The tanh fit", caption, ("tanh", "fitted"), {"layer": _lines("tanh", "Cumulative count", curves, **wave)}
        ),
        "tanh_rate": Figure("The tanh fit's daily rate", caption, ("tanh", "rate"), {"layer": rate}),
    }


def _depletion() -> dict[str, Figure]:
    colours, dots = {"Rt of the group's regions": GREY, "pooled R0": BLUE}, {"type": "circle", "size": 10}
    regions, pooled = (_colours(colours, label=label) for label in colours)
    rt, r0 = (_number(field, "Reproduction number", {}, domain=[0, 4]) for field in ("rt", "pooled_r0"))
    over_time = [
        _layer("pool", dots, x=_date(), y=rt, color=regions),
        _layer("pool", {"type": "line"}, x=_date(), y=r0, color=pooled),
    ]
    x = _number("cumulative_share", "Cumulative reported cases, share of the population", {"format": "~%"})
    y = _number("relative", "Rt / pooled R0", {}, domain=[0, 2])
    legend = {"labelExpr": _DATE_LABEL, "gradientLength": 220}
    by_date = {"field": "date", "type": "temporal", "scale": {"scheme": "viridis", "type": "utc"}, "legend": legend}
    relative = {"calculate": "datum.rt / datum.pooled_r0", "as": "relative"}
    fit = [
        _layer("pool", dots, "datum.fitted", relative, x=x, y=y, color=by_date),
        _layer("pool_line", {"type": "line", "color": RED, "strokeWidth": 2.5}, x=x, y=y),
    ]
    caption = "Palatella, Vanni and Lambert's fit, on a sample of the region-days."
    slope = f"{caption} The line's slope is −1 over the share detected; a line that does not fall is not drawn."
    return {
        "depletion_rt": Figure("The group's Rt and pooled R0", caption, ("pool", "rt"), {"layer": over_time}),
        "depletion_fit": Figure("Depletion of susceptibles", slope, ("pool", "rt"), {"layer": fit}),
    }


def _detection() -> Figure:
    colours = {"positive tests": GREY, "detection at most": BLUE}
    tests, bound = (_colours(colours, label=label) for label in colours)
    positive = _number("reported", "Positive tests a day", _COUNT_AXIS | {"orient": "right", "grid": False})
    share = _number("detection_bound", "Share detected, at most", {"format": "%", "orient": "left"}, domain=[0, 1])
    layers = [
        _layer("bound", {"type": "area", "opacity": 0.5}, x=_date(), y=positive, color=tests),
        _layer(
            "bound", {"type": "line"}, x=_date(), y=share, color=bound, tooltip=_tips("date", detection_bound=".2p")
        ),
    ]
    caption = "Brinks and Hoyer's bound in the last window. It reaches 100% on the day that binds it."
    spec = {"layer": layers, "resolve": {"scale": {"y": "independent"}}}
    return Figure("The detection bound", caption, ("bound", "detection_bound"), spec)


def run_figures(methods: list[str], simulated: bool) -> dict[str, Figure]:
    colours = {methods[0]: BLUE} | {name: _BEHIND[at % len(_BEHIND)] for at, name in enumerate(methods[1:])}
    colours |= {"truth": BLACK} if simulated else {}
    caption = (
        f"{methods[0]} in front with its 95% interval; dots are surveys. Values above the population are left out."
    )
    chao = {name: colours[name] for name in methods if name.startswith("chao")}
    figures = {
        "infections": Figure(
            "Infections",
            caption,
            ("estimates", "infections"),
            {"layer": _over_windows(colours | {"reported": GREY}, methods[:1], False)},
        ),
        "ascertainment": Figure(
            "Ascertainment",
            "Reported cases over infections, on a log scale.",
            ("estimates", "infections"),
            {"layer": _over_windows(colours, methods[:1], True)},
        ),
        "cases": _published("cases"),
        "deaths": _published("deaths"),
        "rt": _rt(),
    }
    if chao:
        caption = "Rocchetti and others' bounds. The bootstrap intervals are often thinner than the lines."
        layers = _over_windows(chao | {"reported": GREY}, list(chao), False)
        figures["chao"] = Figure("The Chao bounds", caption, ("estimates", "infections"), {"layer": layers})
    return figures | _tanh() | _depletion() | {"detection_bound": _detection()}


def sweep_figures(methods: list[str]) -> dict[str, Figure]:
    method = {"field": "method", "type": "nominal", "sort": methods, "title": "Method"}
    setting = {"field": "setting", "type": "nominal", "sort": None, "title": "Setting"}
    share = _number("share", "Share of the variance, mean over regions", {"format": "%"}, domain=[0, 1])
    chosen, tips = "datum.method == method", _tips(None, "setting", share=".0%")
    ranking = [_layer("shares", {"type": "bar", "color": BLUE}, chosen, x=share, y=setting, tooltip=tips)]
    bar = {"type": "rule", "strokeWidth": 10, "strokeCap": "round", "color": BLUE, "clip": False}
    low = _number("low", "Infections, mean at each value of the setting", zero=False, padding=12)
    tips = _tips(None, "setting", share=".0%", low=",.3r", high=",.3r")
    effects = [_layer("effects", bar, chosen, x=low, x2={"field": "high"}, y=setting, tooltip=tips)]
    least, middle = (_number(name, "Infections (log scale)", type="log", padding=12) for name in ("minimum", "median"))
    tips = _tips(None, "method", minimum=",.3r", median=",.3r", maximum=",.3r")
    spread = [
        _layer("spread", bar | {"opacity": 0.45}, x=least, x2={"field": "maximum"}, y=method, tooltip=tips),
        _layer("spread", {"type": "tick", "color": BLACK, "thickness": 2}, x=middle, y=method, tooltip=tips),
        _layer("spread", {"type": "rule", "strokeDash": [4, 3]}, x={"field": "reported", "type": "quantitative"}),
    ]
    params = {"params": [{"name": "method", "value": methods[0]}]}
    captions = (
        "Each setting's own share. What is left to 100% comes from settings acting together.",
        "How far each setting moves the estimate on its own, largest share first.",
        "Lowest, median and highest over all scenarios. The dashed line is the reported cases.",
    )
    return {
        "ranking": Figure("Which assumptions matter", captions[0], ("shares", "share"), {"layer": ranking} | params),
        "effects": Figure("The spread by setting", captions[1], ("effects", "low"), {"layer": effects} | params),
        "spread": Figure("The spread by method", captions[2], ("spread", "median"), {"layer": spread}),
    }
