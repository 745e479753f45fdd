"""A report's tables of estimates with their bounds."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..inference.figures import figure
from ..inference.intervals.request import FEW_FAILURES, Request
from ..inference.resampling.draws import UnknownDesign
from ..inference.results.fit import Fit
from . import page


@dataclass(frozen=True)
class Questions:
    quantiles: list[float]
    missions: list[float]
    given: float | None
    upto: list[float]
    forecast: list[float]


def mission_time(subjects: list[Any]) -> list[float]:
    """For want of the user's: a round age below every B10 life."""
    life = min(float(subject.family.quantile(subject.params, 0.1)) for subject in subjects)
    if not 0 < life < math.inf or not subjects[0].data.failures:
        life = max(subject.data.time.max() for subject in subjects)
    power = 10.0 ** math.floor(math.log10(life)) if life > 0 else math.nan
    return [step * power for step in (5, 2, 1) if step * power <= life][:1]


def _is_outside(subject: Any) -> bool:
    """Whether it is a condition beyond the covariates of the data."""
    seen = subject.design.covariates if subject.design else {}
    return any(c.dtype != object and not c.min() <= subject.covariates[name][0] <= c.max() for name, c in seen.items())


class Answers:
    """For one fit. Its bounds are calibrated if it has few failures, unless the request says otherwise."""

    def __init__(self, fit: Fit, request: Request, automatic: bool) -> None:
        self.fit, self.request, self.why = fit, request, ""
        if automatic and 0 < fit.data.failures < FEW_FAILURES:
            self.request = replace(request, kind="calibrated")
        try:
            self.ends = fit.confint(**self.how)
        except UnknownDesign:
            if not automatic:
                raise
            self.request, self.why = request, " Calibrated ones would need the inspection schedule, which is unknown."
            self.ends = fit.confint(**self.how)

    @property
    def how(self) -> dict[str, Any]:
        """As the keywords of an interval."""
        options = {name: getattr(self.request, name) for name in ("level", "side", "replicates", "seed", "censoring")}
        return {"method": self.request.kind, **options}

    def _row(self, value: float, ends: Any, error: Any) -> dict[str, Any]:
        bounds = zip(("Lower bound", "Upper bound"), map(float, ends), self.request.wanted, strict=True)
        row: dict[str, Any] = {"Estimate": float(value) if self.fit.data.failures else math.nan}
        row |= {name: end for name, end, wanted in bounds if wanted}
        if error is not None:
            row["Simulation error"] = ", ".join(f"± {figure(own, 2)}" for own in np.array(error)[self.request.wanted])
        return row

    def method(self) -> str:
        if not self.fit.data.failures:
            return (
                f"No unit failed. Each bound is where that outcome has a chance of {100 * (1 - self.request.level):g}%."
            )
        return f"Bounds: {self.request.describe()}.{self.why}"

    def parameters(self) -> list[str]:
        rows = []
        for name, ends in self.ends.items():
            row = self._row(self.fit.params[name], ends, getattr(ends, "error", None))
            rows.append({"Parameter": name, "Estimate": None, "Standard error": self.fit.stderr[name]} | row)
        if self.fit.design is None:
            return [page.table(rows, ["Parameter"]), *page.notes([self.method()])]
        note = (
            "The family's parameters are those at covariates of zero. A coefficient under aft adds to the log of life."
        )
        return [page.table(rows, ["Parameter"]), *page.notes([f"{self.method()} {note}"])]

    def _rows(self, names: list[str], band: Any) -> list[dict[str, Any]]:
        errors = np.transpose(band.error) if band.error else [None] * len(names)
        each = zip(names, band.value, np.transpose([band.low, band.high]), errors, strict=True)
        return [{"Quantity": name} | self._row(value, ends, error) for name, value, ends, error in each]

    def lives(self, subject: Any, asked: Questions) -> list[str]:
        """`subject` is the fit, or a condition of it."""
        given, oldest = asked.given, -math.inf if _is_outside(subject) else subject.data.time.max()
        since, rows = "" if given is None else f", given survival to {figure(given, 9)}", []
        if asked.quantiles:
            band = subject.quantile(asked.quantiles, **self.how)
            far = band.value > oldest
            rows += self._rows([f"B{100 * q:g} life" + " †" * int(f) for q, f in zip(band.at, far, strict=True)], band)
        band = subject.mean([math.inf, *asked.upto], given=given, **self.how)
        far = np.minimum(band.at, float(subject.family.quantile(subject.params, 0.9))) > oldest
        limits = (f" up to {figure(age, 9)}" * math.isfinite(age) for age in band.at)
        mean = "Mean life" if given is None else "Mean remaining life"
        rows += self._rows([mean + limit + since + " †" * int(f) for limit, f in zip(limits, far, strict=True)], band)
        if asked.missions:
            names = [f"Reliability at {figure(age, 9)}{since}" + " †" * int(age > oldest) for age in asked.missions]
            rows += self._rows(names, subject.survival(asked.missions, given=given, **self.how))
        notes = ["By the B10 life, 10% have failed. Ages are in the unit of the data."]
        if any(row["Quantity"].endswith("†") for row in rows):
            notes.append("† Reaches beyond the data, and so rests on the model's form, which the bounds take as right.")
        return [page.table(rows, ["Quantity"]), *page.notes([" ".join(notes)])]

    def forecast(self, horizons: list[float]) -> list[str]:
        if np.all(self.fit.data.event == 1):
            return [page.tag("p", "No unit is still running, so there is nothing to forecast.")]
        found = self.fit.forecast(horizons, **self.how)
        rows = [
            {"Further service": figure(horizon, 9)} | self._row(expected, ends, None)
            for horizon, expected, *ends in zip(found.horizon, found.expected, found.low, found.high, strict=True)
        ]
        text = found.table()
        return [page.tag("p", f"{text.title[0]}:"), page.table(rows, ["Further service"]), *page.notes(text.notes)]
