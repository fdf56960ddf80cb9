"""What follows from a fitted R(t) = c1·[tanh(c2·t − c3) + tanh c3], with intervals by the delta method."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from darkfigure_kernels import tanh_fit
from darkfigure_kernels.compiling import Floats

from ..assumptions import Assumptions

Gradient = tuple[Any, Any, Any]  # by c1, c2 and c3


@dataclass(frozen=True)
class Curves:
    fit: Floats  # as the kernel returns it
    t_value: Floats

    @property
    def constants(self) -> Floats:
        return self.fit[: tanh_fit.C3 + 1]

    @cached_property
    def tanh_c3(self) -> Floats:
        return np.tanh(self.fit[tanh_fit.C3])

    def margin(self, gradient: Gradient) -> Floats:
        a, b, c = gradient
        v11, v12, v13, v22, v23, v33 = self.fit[tanh_fit.VAR_11 :]
        return self.t_value * np.sqrt(
            a * (a * v11 + 2 * (b * v12 + c * v13)) + b * (b * v22 + 2 * c * v23) + c * c * v33
        )

    def count(self, day: Any) -> tuple[Floats, Gradient]:
        c1, c2, c3 = self.constants
        now = np.tanh(c2 * day - c3)
        shape = now + self.tanh_c3
        return c1 * shape, (shape, c1 * day * (1 - now**2), c1 * (now**2 - self.tanh_c3**2))

    def rate(self, day: Any) -> Floats:
        c1, c2, c3 = self.constants
        return c1 * c2 * (1 - np.tanh(c2 * day - c3) ** 2)

    def r0(self, assumptions: Assumptions) -> tuple[Floats, Gradient]:
        """Given, or from the early growth rate 2·c2·tanh c3: by the inferred formula, or by Euler and Lotka's."""
        choice, c2 = assumptions.settings.tanh_sir.r0, self.constants[1]
        growth = 2 * c2 * self.tanh_c3
        if choice == "inferred":
            slope = np.exp(growth)
            r0 = 1 + slope
        elif choice == "growth":
            fade, mean, moment = np.exp(-growth), np.zeros_like(c2), np.zeros_like(c2)
            for day, weight in reversed(list(enumerate(assumptions.generation_interval))):
                mean, moment = mean * fade + weight, moment * fade + day * weight
            r0, slope = 1 / mean, moment / mean**2
        else:
            r0, slope = np.where(np.isnan(c2), np.nan, choice), np.zeros_like(c2)
        return r0, (0.0, slope * 2 * self.tanh_c3, slope * 2 * c2 * (1 - self.tanh_c3**2))

    def reff(self, r0: Floats, day: Any) -> Floats:
        """Our derivation: log Reff follows the curve's growth rate, from log R0 on day 0 through 0 at the peak."""
        _, c2, c3 = self.constants
        return np.where((c3 > 0) & (r0 > 1), r0 ** (-np.tanh(c2 * day - c3) / self.tanh_c3), np.nan)


def total_infected(reported: Any, r0: Floats, population: Floats) -> tuple[Floats, Floats]:
    """R0·R·(1 − R0·R/2N), and its slope in R0·R. NaN where the parabola has turned, or gives less than was reported."""
    product = r0 * reported
    used = np.where(np.isnan(population), 0.0, product / population)
    total = product * (1 - used / 2)
    return np.where((used <= 1) & (total >= reported), total, np.nan), 1 - used
