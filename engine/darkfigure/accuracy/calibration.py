"""Fitting the model of `combined` to serosurveys, with its intervals set by cross-validation."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.optimize import lsq_linear, minimize

from darkfigure_kernels.combined import accumulate
from darkfigure_kernels.compiling import Floats, Ints

from .._version import FORMAT_VERSION
from ..assumptions import Assumptions
from ..errors import InputError
from ..inputs.cleaning import clean
from ..inputs.dataset import Dataset
from ..job import Request
from ..methods import combined_model as model
from ..outputs.stored import replacing
from ..panel import SURVEY_LAG_DAYS, Panel
from ..preset import Preset, Weights, load_preset
from .targets import survey_targets

_LEAST_REGIONS = 5
_USUAL_MISS = 0.3  # of the log hazard; larger ones count less
_FALSE_POSITIVES = 0.002  # how far an assay's unknown specificity may move a prevalence
_RIDGE = 0.003
_POORER = 1.1  # with less evidence, each constant of the interval is at least this much larger
# By weight. Within a place, more deaths a case and more positive tests mean that more was missed; differences
# between countries in registration and testing can hide that from a free fit.
_LOWEST = np.array([-np.inf, 0.6, 0, -np.inf, -np.inf, 0.1, -np.inf])
_HIGHEST = np.array([np.inf, 1, 1.25, np.inf, np.inf, 1, 0])
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class _Problem:
    """One level of evidence. Arrays of regions by days, then an entry for each survey."""

    cases: Floats
    features: Floats  # [weights, regions, days]
    population: Floats  # NaN where this level does not use it
    row: Ints
    day: Ints
    target: Floats  # the hazard
    noise: Floats  # the variance of its log
    weight: Floats  # 0 where the region lacks this evidence

    def predict(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Each survey's hazard, and the gradient of its log."""
        exposure = model.exposure(self.cases, list(self.features), coefficients)
        total = (self.cases + accumulate(self.cases, exposure, self.population)).cumsum(axis=1)[self.row, self.day]
        hazard = model.hazard(total, self.population[self.row])
        gradient = (self.features * exposure).cumsum(axis=2)[:, self.row, self.day]
        return hazard, (gradient / np.maximum(hazard, gradient[0])).T

    def fit(self, used: Mask, start: Floats | None = None) -> Floats:
        """Gauss-Newton on the log hazard, reweighted at each step so that outliers count as absolute errors."""
        informed = (self.features[:, np.unique(self.row[used & (self.weight > 0)])] != 0).any(axis=(1, 2))
        coefficients = np.where(informed, np.clip(0, _LOWEST, _HIGHEST) if start is None else start, 0.0)
        scale, share = _USUAL_MISS**2 + self.noise, self.weight * used / self.weight[used].sum()
        ridge = np.diag(np.sqrt(_RIDGE) * (np.arange(len(informed)) > 0))
        for _ in range(200):
            hazard, gradient = self.predict(coefficients)
            miss = np.log(self.target / hazard)
            root = np.sqrt(share * _USUAL_MISS**2 / scale / np.sqrt(1 + miss**2 / scale))
            design = np.vstack([root[:, None] * gradient, ridge])[:, informed]
            wanted = np.concatenate([root * (miss + gradient @ coefficients), np.zeros(len(informed))])
            solved = lsq_linear(design, wanted, (_LOWEST[informed], _HIGHEST[informed]), method="bvls").x
            step = solved - coefficients[informed]
            coefficients[informed] += step / max(1.0, 2 * np.abs(step).max())
            if np.abs(step).max() < 2e-4:
                break
        return coefficients

    def fit_spreads(self, hazard: Floats, used: Mask) -> Floats:
        """The interval's three constants, by maximum likelihood on predictions that did not see their surveys."""
        people, reported = self.population[self.row], self.cases.cumsum(axis=1)[self.row, self.day]
        miss, ratio, share = np.log(self.target / hazard), hazard / reported, model.from_hazard(hazard, people) / people
        weight = self.weight * used / self.weight[used].sum()

        def loss(spreads: Floats) -> float:
            spread = model.spread(spreads, ratio, share)
            return float(weight @ (np.log(spread) + (miss / spread) ** 2 / 2))

        by_rarity = (0, 0 if np.isnan(people).all() else 5)
        return minimize(loss, [0.3, 0.1, by_rarity[1] / 20], bounds=[(0.15, 5), (0, 2), by_rarity]).x


def _fold(targets: pl.DataFrame) -> pl.Series:
    """A country, its regions included; but each region alone in a group that has most of the surveys."""
    country = pl.coalesce("group", "region")
    dominant = pl.len().over(country) > pl.len() / 2
    return targets.select(pl.when(dominant).then("region").otherwise(country)).to_series()


def _weights(targets: pl.DataFrame) -> Floats:
    """Equal for each study; repeated surveys of a region count less."""
    weight = 1 / pl.len().over("region", "study").sqrt()
    shares = targets.with_columns(weight=weight).select(pl.col("weight") / pl.col("weight").sum().over("study"))
    return shares.to_series().to_numpy()


class Calibration:
    """Every level of evidence, fitted to all the surveys and without each fold of them."""

    def __init__(self, dataset: Dataset, targets: pl.DataFrame, assumptions: Assumptions) -> None:
        rows, row = np.unique(targets["row"].to_numpy().astype(np.int64), return_inverse=True)
        if len(rows) < _LEAST_REGIONS:
            raise InputError(
                f"A calibration needs surveys of at least {_LEAST_REGIONS} regions with a population, and {len(rows)} "
                "have them. Add more with --surveys; or give the few that you have to `run`, which anchors to them."
            )
        panel = clean(dataset.panel(rows), assumptions.settings).panel
        day = targets["date"].cast(pl.Int64).to_numpy() - panel.day_zero
        reported = np.maximum(panel.daily("cases"), 0).cumsum(axis=1)[row, day] / panel.population[row]
        seen = reported > 0
        self.least_reported = float(reported.min(where=seen, initial=1))
        self.targets = targets.filter(seen)
        self.first_day, self.last_day = (day + timedelta(SURVEY_LAG_DAYS) for day in targets["date"].sort()[[0, -1]])
        self.folds = _fold(self.targets).to_numpy()
        ifr = dataset.regions["age_ifr"].drop_nulls().unique().to_numpy()
        self.typical_ifr = assumptions.settings.deaths.ifr or (float(np.median(ifr)) if len(ifr) else None)
        self._levels: dict[str, tuple[_Problem, Floats, dict[str, Floats], Floats]] = {}
        signals = model.signals(panel, assumptions, self.last_day)
        for evidence in model.EVIDENCE:
            problem = self._problem(panel, signals, evidence, row[seen], day[seen])
            if len(set(self.folds[problem.weight > 0])) >= _LEAST_REGIONS - 2:
                self._fit(evidence, problem)
        if not self._levels:
            raise InputError("The surveys cover too few countries or regions to cross-validate. Add more.")

    def _problem(self, panel: Panel, signals: model.Signals, evidence: str, row: Ints, day: Ints) -> _Problem:
        able, days = model.holds(panel, evidence), day.max() + 1
        features = np.array([np.broadcast_to(feature, panel.shape) for feature in signals.features(evidence)])
        population = panel.population if "population" in evidence else np.full(len(able), np.nan)
        truth, share, variance = (self.targets[name].to_numpy() for name in ("truth", "corrected", "variance"))
        weight = np.zeros(len(row))
        weight[able[row]] = _weights(self.targets.filter(able[row]))
        return _Problem(
            signals.cases[:, :days].copy(),
            np.where(able[:, None], features, 0.0)[:, :, :days].copy(),
            population,
            row,
            day,
            model.hazard(truth, population[row]),
            (variance + _FALSE_POSITIVES**2) / share**2,
            weight,
        )

    def _fit(self, evidence: str, problem: _Problem) -> None:
        whole = problem.fit(np.ones(len(self.folds), bool))
        held_out, without = problem.predict(whole)[0], {}
        for fold in np.unique(self.folds[problem.weight > 0]):
            own = self.folds == fold
            without[fold] = problem.fit(~own, whole)
            held_out[own] = problem.predict(without[fold])[0][own]
        self._levels[evidence] = problem, whole, without, held_out

    def preset(self, name: str, leaving_out: str | None = None) -> Preset:
        used, levels = self.folds != leaving_out, dict[str, Weights]()
        for evidence, (problem, whole, without, held_out) in self._levels.items():
            coefficients, spreads = without.get(leaving_out or "", whole), problem.fit_spreads(held_out, used)
            for richer, weights in levels.items():
                if set(evidence.split("+")) < set(richer.split("+")):
                    spreads = np.maximum(spreads, np.array(weights.spreads) * _POORER)
            levels[evidence] = Weights(*coefficients.tolist(), *spreads.tolist())
        scope = self.first_day, self.last_day, self.least_reported
        return Preset(FORMAT_VERSION, name, int(used.sum()), *scope, self.typical_ifr, levels)


def calibrate(request: Request, name: str, until: date | None) -> Preset:
    dataset = request.read(request.settings).within(request.settings)
    with np.errstate(all="ignore"):
        return Calibration(dataset, survey_targets(dataset, None, until), request.assume(request.settings)).preset(name)


def write_preset(preset: Preset, file: Path) -> None:
    if file.exists():
        try:
            load_preset(str(file))
        except InputError:
            raise InputError(f"{file}: is not a calibration, so it is kept. Choose another --out.") from None
    with replacing(file) as draft:
        draft.write_text(preset.to_toml(), encoding="utf-8")
