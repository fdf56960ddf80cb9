"""The table of methods. Nothing else lists them."""

from ..errors import InputError, listing, suggestion
from . import chao, combined, deaths, depletion, depletion_panel, detection_bound, positivity, tanh_sir
from .base import Method

METHODS: dict[str, Method] = {
    "combined": combined.METHOD,
    "chao_lower": chao.LOWER,
    "chao_upper": chao.UPPER,
    "tanh_sir": tanh_sir.METHOD,
    "depletion": depletion.METHOD,
    "detection_bound": detection_bound.METHOD,
    "depletion_panel": depletion_panel.METHOD,
    "deaths": deaths.METHOD,
    "positivity": positivity.METHOD,
}


def choose_methods(asked: tuple[str, ...], columns: set[str]) -> list[str]:
    """Those asked for, in the table's order; by default, all that the columns allow."""
    wanted = [name.strip() for entry in asked for name in entry.split(",")]
    for name in wanted:
        if name not in METHODS:
            hint = suggestion(name, METHODS) or f" Choose from {listing(METHODS, 20)}."
            raise InputError(f"--methods: there is no method {name!r}.{hint}")
    return [name for name, method in METHODS.items() if (name in wanted if wanted else columns >= set(method.needs))]
