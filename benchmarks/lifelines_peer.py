"""wge as a custom lifelines model. As a script, it fits the CSV file that it is given."""

import sys
import warnings

import numpy as np
from autograd import numpy as anp
from lifelines.fitters import ParametricUnivariateFitter


class WGE(ParametricUnivariateFitter):
    _fitted_parameter_names = ["a_", "b_", "rate_"]  # noqa: RUF012

    def _cumulative_hazard(self, params: np.ndarray, times: np.ndarray) -> np.ndarray:
        return params[0] * anp.expm1(params[2] * times) ** params[1]


def fit(x: np.ndarray) -> float:
    with warnings.catch_warnings(action="ignore"):
        return WGE().fit(x).log_likelihood_


if __name__ == "__main__":
    print(fit(np.loadtxt(sys.argv[1], skiprows=1)))
