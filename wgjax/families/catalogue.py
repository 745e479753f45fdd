"""The built-in families and generators, as public values."""

from dataclasses import dataclass
from typing import Any

from ..pickling import Versioned
from .baselines import BASELINES
from .family import Family
from .generators import GENERATORS
from .law import Law
from .layers import Generator


@dataclass(frozen=True, repr=False)
class Wrapper(Versioned):
    """A generator as a function from a family to a family."""

    layer: Generator

    def __call__(self, base: Family) -> Family:
        if not isinstance(base, Family):
            raise TypeError(f"{self} takes a family such as wg.weibull, not {base!r}; wg.family reads a name")
        return Family(base.law.wrapped(self.layer))

    def __repr__(self) -> str:
        return self.layer.name

    def _state(self) -> dict[str, Any]:
        return {"name": self.layer.name}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Any:
        return WRAPPERS[state["name"]]

    @staticmethod
    def _upgraded(attributes: dict[str, Any]) -> dict[str, Any]:
        return {"name": attributes["layer"].name}


WRAPPERS = {layer.name: Wrapper(layer) for layer in GENERATORS}
PLAIN = {layer.name: Family(Law(layer)) for layer in BASELINES}
_weibull_g, _geometric_g = WRAPPERS["weibull_g"], WRAPPERS["geometric_g"]
NAMED = {
    "wge": _weibull_g(PLAIN["exponential"]),
    "wgfwe": _weibull_g(PLAIN["flexible_weibull"]),
    "weibull_geometric": _geometric_g(PLAIN["weibull"]),
    "exponential_geometric": _geometric_g(PLAIN["exponential"]),
    "phani": _weibull_g(PLAIN["uniform"]),
    "exponential_power": _weibull_g(PLAIN["weibull"]).fix(a=1, b=1),
    "chen": _weibull_g(PLAIN["weibull"]).fix(b=1, scale=1),
    "generalized_power_weibull": _weibull_g(PLAIN["burr_xii"]).fix(a=1, b=1),
}
FAMILIES = PLAIN | NAMED


def label(family: Family) -> str:
    """The family's short name if it has one, else its expression."""
    return next((name for name, named in NAMED.items() if named == family), family.name)
