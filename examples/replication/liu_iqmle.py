"""QMLE, improved QMLE and full MLE of a parameter that all periods share (Liu 2014).

With two exchangeable periods, as in the thesis, the improved QMLE gains nothing. With unequal
correlations it does.
"""

from functools import partial
from typing import Any

import numpy as np
from _common import print_table, replicate, simulation_parser

from skcopula import QMLE, FullMLE, ImprovedQMLE
from skcopula.copulas import FrankCopula, GaussianCopula
from skcopula.distributions import Exponential, Gamma, Normal
from skcopula.margins import ParametricMargins

TRUTH = 0.5
UNEQUAL = GaussianCopula(np.array([[1, 0.8, -0.5], [0.8, 1, -0.2], [-0.5, -0.2, 1]]))
# The law with its parameter free, the true copula, and that copula's family.
DESIGNS = {
    "Exponential mean, 2 periods, Frank -18": (Exponential(), FrankCopula(-18.0), FrankCopula()),
    "Normal mean, 3 periods, correlations .8, -.5, -.2": (Normal(scale=1.0), UNEQUAL, None),
    "Exponential mean, 3 periods, correlations .8, -.5, -.2": (Exponential(), UNEQUAL, None),
}


def experiment(estimators: Any, law: Any, copula: Any, n_rows: int, rng: Any) -> list[list[float]]:
    """Return each estimator's miss, standard error and J-test p-value on one sample."""
    name = law.free_parameters().names[0]
    X = law.with_parameters({name: TRUTH}).ppf(copula.sample(n_rows, rng))
    results = []
    for estimator in estimators:
        test = getattr(estimator.fit(X), "j_test_", None)
        pvalue = np.nan if test is None else test.pvalue
        results.append([estimator.params_[name] - TRUTH, estimator.std_errors_[name], pvalue])
    return results


def distinct_gap(n_rows: int, rng: Any) -> float:
    """Return how far the two estimators are apart when nothing is shared, in standard errors."""
    X, margins = Gamma(2, 1).ppf(UNEQUAL.sample(n_rows, rng)), ParametricMargins(Gamma())
    plain, improved = QMLE(margins).fit(X), ImprovedQMLE(margins).fit(X)
    return max(
        abs(improved.params_[name] - plain.params_[name]) / error
        for name, error in plain.std_errors_.items()
    )


def main() -> None:
    """Print a table for each design."""
    parser = simulation_parser(__doc__, replications=500)
    parser.add_argument("--rows", type=int, default=500, help="individuals per sample")
    parser.add_argument("--design", type=int, choices=range(len(DESIGNS)), help="run only this one")
    options = parser.parse_args()
    for number, (title, (law, copula, family)) in enumerate(DESIGNS.items()):
        if options.design not in (None, number):
            continue
        margins = ParametricMargins(law, shared=True)
        estimators = {
            "QMLE": QMLE(margins),
            "IQMLE, two-step": ImprovedQMLE(margins),
            "IQMLE, iterated": ImprovedQMLE(margins, weighting="iterated"),
            "Full MLE": FullMLE(margins, family),
        }
        results = replicate(
            options,
            title,
            [number],
            partial(experiment, list(estimators.values()), law, copula, options.rows),
        )
        misses, errors, pvalues = np.transpose(results)
        mse = np.mean(misses**2, axis=1)
        covered = np.mean(np.abs(misses) < 1.96 * errors, axis=1)
        sizes = [None if np.isnan(own).all() else np.mean(own < 0.05) for own in pvalues]
        rows = zip(estimators, misses.mean(axis=1), mse / mse[0], covered, sizes, strict=True)
        print_table(title, ["", "bias", "MSE / QMLE's", "95% coverage", "5% J-test"], rows, 4)
    options.replications = 20
    gaps = replicate(options, "distinct", [len(DESIGNS)], partial(distinct_gap, options.rows))
    print(f"With distinct gamma laws, IQMLE is within {max(gaps):.1g} standard errors of QMLE.")


if __name__ == "__main__":
    main()
