"""A law as plain data for a pickle. Built-in layers go by name, and a formula with the values that it gave."""

import warnings
from dataclasses import astuple, dataclass, replace
from functools import lru_cache
from typing import Any

from jax import Array

from .baselines import BASELINES
from .composites import COMPOSITES, Composite
from .composites.accelerated import Accelerated
from .formulas.baseline import Custom, custom
from .formulas.generator import CustomGenerator, mapping
from .generators import GENERATORS, OrderStatistic
from .law import Law
from .layers import Baseline, Generator
from .parameters import Range
from .properties.probes import Probes, difference, probes


@dataclass(frozen=True, eq=False)
class _Changed:
    """Takes the place of a formula that no longer computes what it did. Stored numbers stay readable."""

    message: str
    probes: Probes

    def __call__(self, *args: Array) -> Array:
        raise ValueError(self.message)

    __repr__ = object.__repr__


@lru_cache(maxsize=64)
def _probes(baseline: Custom) -> Probes:
    return baseline.traced.probes if isinstance(baseline.traced, _Changed) else probes(Law(baseline))


def _baseline_state(baseline: Baseline) -> Any:
    if isinstance(baseline, Composite):
        return {"kind": baseline.kind, "parts": list(map(state_of, baseline.parts))}
    if not isinstance(baseline, Custom):
        return baseline.name
    return {
        "formula": baseline.formula,
        "ranges": {param.name: astuple(param.range) for param in baseline.params},
        "name": baseline.name,
        "support": astuple(baseline.domain),
        "log": baseline.log,
        "gives": baseline.gives,
        "probes": _probes(baseline) if "traced" in vars(baseline) else [],  # the first release kept no trace
    }


def _baseline(state: Any) -> Baseline:
    if isinstance(state, str):
        return {baseline.name: baseline for baseline in BASELINES}[state]
    if "parts" in state:
        kind = Accelerated if state["kind"] == Accelerated.kind else COMPOSITES[state["kind"]]
        return kind(tuple(map(from_state, state["parts"])))
    baseline = custom(
        state["formula"], _ranges(state), state["name"], Range(*state["support"]), state["log"], state.get("gives")
    )
    return _verified(baseline, state)


def _ranges(state: dict[str, Any]) -> dict[str, Range]:
    return {name: Range(*ends) for name, ends in state["ranges"].items()}


def _verified(baseline: Custom, state: dict[str, Any]) -> Custom:
    if (where := difference(Law(baseline), state["probes"])) is None:
        return baseline
    message = (
        f"the formula of {baseline.name} no longer computes what it did when the family was made: {where}. "
        "To compute with it, give what it reads their old values and unpickle it again"
    )
    warnings.warn(message, stacklevel=1)
    return replace(baseline, traced=_Changed(message, state["probes"]))


def generator_state(generator: Generator) -> tuple[Any, ...]:
    if isinstance(generator, CustomGenerator):
        return (_baseline_state(generator.mapping),)
    return (generator.name, *astuple(generator))


def generator_from(state: Any, *arguments: int) -> Generator:
    if isinstance(state, dict):
        return CustomGenerator(
            _verified(mapping(state["formula"], _ranges(state), state["name"], state["gives"]), state)
        )
    return OrderStatistic(*arguments) if arguments else {generator.name: generator for generator in GENERATORS}[state]


def state_of(law: Law) -> dict[str, Any]:
    return {
        "baseline": _baseline_state(law.baseline),
        "generators": list(map(generator_state, law.generators)),
        "fixed": dict(law.fixed),
    }


def from_state(state: dict[str, Any]) -> Law:
    generators = tuple(generator_from(*entry) for entry in state["generators"])
    return Law(_baseline(state["baseline"]), generators).fix(state["fixed"])
