"""A fitted model as a SciPy distribution."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats import rv_continuous

from ...families.family import Family
from ...runtime.arrays import bucket


def _delegate(name: str) -> Callable[..., np.ndarray]:
    def method(self: "_Distribution", x: Any) -> np.ndarray:
        size = np.size(x)  # padded, as SciPy calls with ever-changing sizes and each would compile
        values = getattr(self.family, name)(self.params, np.resize(x, bucket(size)))
        return np.asarray(values)[:size].reshape(np.shape(x))

    return method


class _Distribution(rv_continuous):
    def __init__(self, family: Family, params: dict[str, float], **options: Any) -> None:
        self.family, self.params = family, params
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {**super()._updated_ctor_param(), "family": self.family, "params": self.params}

    _pdf, _logpdf, _cdf, _logcdf = map(_delegate, ("pdf", "logpdf", "cdf", "logcdf"))
    _sf, _logsf, _ppf, _isf = map(_delegate, ("sf", "logsf", "quantile", "isf"))

    def _munp(self, order: Any) -> np.ndarray:
        return np.asarray(self.family.moment(self.params, order))

    def _entropy(self) -> float:
        return float(self.family.entropy(self.params))


def freeze(family: Family, params: dict[str, float]) -> Any:
    low, high = map(float, family.support(params))
    return _Distribution(family, params, a=low, b=high, name=family.name).freeze()
