"""Coverage of the 95% intervals that the panel test prints, for slopes and for pairs.

The errors of 10 units have one Gaussian correlation. The slopes' intervals assume that it is zero.
"""

import itertools
import warnings
from functools import partial

import numpy as np
from _common import print_table, replicate, simulation_parser

from skcopula import WaldIndependenceTest
from skcopula.copulas import GaussianCopula
from skcopula.datasets import make_panel_regression
from skcopula.exceptions import AccuracyWarning


def covered(n_periods, corr, rng):
    """Return the shares of the slopes and of the pairs that are covered, and the pairs' mean."""
    design = {"coef": [1.0, 1.0], "copula": GaussianCopula(corr), "random_state": rng}
    test = WaldIndependenceTest(calibration="asymptotic", entity=0, time=1)
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):  # Of the p-value.
        test.fit(*make_panel_regression(10, n_periods, **design))
    pairs = np.triu_indices(10, 1)
    estimates, errors = test.pair_params_["corr"][pairs], test.pair_std_errors_["corr"][pairs]
    slopes = [low <= 1 <= high for low, high in test.conf_int().values()]
    return [
        100 * np.mean(slopes),
        100 * np.mean(abs(estimates - corr) <= 1.96 * errors),
        estimates.mean(),
    ]


def main():
    options, rows = simulation_parser(__doc__, replications=500).parse_args(), []
    for number, design in enumerate(itertools.product((17, 50, 200), (0.0, 0.5))):
        results = replicate(options, str(design), [number], partial(covered, *design))
        rows.append([*design, *np.mean(results, axis=0)])
    header = ["T", "correlation", "slopes, %", "pairs, %", "mean estimate"]
    print_table(f"Coverage in {options.replications} panels", header, rows, digits=2)


if __name__ == "__main__":
    main()
