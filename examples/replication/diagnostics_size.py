"""Size and power of the goodness-of-fit and change tests at the 5% level.

With --banks it runs the change test on the seven banks of Oh and Patton (2013) instead, and reads
oh_patton_banks_prices.csv from the folder SKCOPULA_DATA.
"""

import time
import warnings
from argparse import Namespace
from functools import partial

import numpy as np
from _common import beside, print_table, read_data, replicate, simulation_parser
from sklearn.base import clone

from skcopula import SMM, FactorCovariateSMM, PseudoMLE
from skcopula.copulas import (
    ClaytonCopula,
    FactorCopula,
    GaussianCopula,
    LatentFactor,
    ObservedFactor,
)
from skcopula.diagnostics import copula_change_test, goodness_of_fit_test
from skcopula.exceptions import DataWarning
from skcopula.margins import EmpiricalMargins

LEVEL = 0.05
CLAYTON = ClaytonCopula(2.0)
EXCHANGEABLE = PseudoMLE(GaussianCopula("exchangeable"))
QUICK_SMM = {"n_simulations": 10, "n_bootstrap": 50}


def fit_pvalue(truth, estimator, n_rows, options, rng, n_values=None):
    """Test a fit to draws from `truth`, which are rounded to `n_values` values if that is given."""
    X = truth.sample(n_rows, rng)
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # Of the intended ties.
        U = EmpiricalMargins().fit_transform(np.ceil(X * n_values) if n_values else X)
        fitted = seeded(estimator, rng).fit(U)
    return goodness_of_fit_test(fitted, U, n_bootstrap=options.n_bootstrap, random_state=rng).pvalue


def covariate_pvalue(n_rows, options, rng):
    """Test a fit in which a skewed observed series is the only factor."""
    series = rng.exponential(size=(n_rows, 1))
    U = EmpiricalMargins().fit_transform(series + rng.standard_normal((n_rows, 2)))
    copula = FactorCopula([("z", ObservedFactor(0))], noise="normal")
    fitted = seeded(FactorCovariateSMM(copula, **QUICK_SMM), rng).fit(U, factors=series)
    return goodness_of_fit_test(fitted, U, n_bootstrap=options.n_bootstrap, random_state=rng).pvalue


def change_pvalue(before, after, n_rows, options, rng):
    """Test a sample whose copula is `before` in the first half and `after` in the second."""
    X = np.vstack([copula.sample(n_rows // 2, rng) for copula in (before, after)])
    U = EmpiricalMargins().fit_transform(X)
    return copula_change_test(U, n_multipliers=options.n_multipliers, random_state=rng).pvalue


def seeded(estimator, rng):
    estimator = clone(estimator)
    if isinstance(estimator, SMM):
        estimator.set_params(random_state=int(rng.integers(2**32)))
    return estimator


def factor_copula(loading=None, dim=None):
    factors = [("common", LatentFactor("skewt", loading=loading, skew=-0.5))]
    return FactorCopula(factors, inv_df=0.25, dim=dim)


# By name: what the rejection rate is, the design in words, and its experiment.
DESIGNS = {
    "mle": (
        "size",
        "Clayton, PseudoMLE, n=150",
        partial(fit_pvalue, CLAYTON, PseudoMLE(ClaytonCopula()), 150),
    ),
    "ties": (
        "size",
        "the same, with 10 values a column",
        partial(fit_pvalue, CLAYTON, PseudoMLE(ClaytonCopula()), 150, n_values=10),
    ),
    "two-level": (
        "size",
        "Gaussian, d=4, PseudoMLE, n=150",
        partial(fit_pvalue, GaussianCopula(0.5, dim=4), EXCHANGEABLE, 150),
    ),
    "smm": (
        "size",
        "factor, d=3, SMM, n=150",
        partial(fit_pvalue, factor_copula(1.0, 3), SMM(factor_copula(), **QUICK_SMM), 150),
    ),
    "covariate": (
        "size",
        "observed factor, FactorCovariateSMM, n=150",
        partial(covariate_pvalue, 150),
    ),
    "mle-power": (
        "power",
        "Gaussian fitted to Clayton, n=150",
        partial(fit_pvalue, CLAYTON, EXCHANGEABLE, 150),
    ),
    "two-level-power": (
        "power",
        "Gaussian fitted to factor, d=3, n=500",
        partial(fit_pvalue, factor_copula(1.0, 3), EXCHANGEABLE, 500),
    ),
    "change": ("size", "Clayton, n=200", partial(change_pvalue, CLAYTON, CLAYTON, 200)),
    "change-7": (
        "size",
        "Gaussian, d=7, n=500",
        partial(change_pvalue, *[GaussianCopula(0.6, dim=7)] * 2, 500),
    ),
    "change-power": (
        "power",
        "correlation 0.2 to 0.8, n=500",
        partial(change_pvalue, GaussianCopula(0.2), GaussianCopula(0.8), 500),
    ),
    "change-7-power": (
        "power",
        "correlation 0.3 to 0.7, d=7, n=500",
        partial(change_pvalue, GaussianCopula(0.3, dim=7), GaussianCopula(0.7, dim=7), 500),
    ),
}


def simulate(options):
    counts = Namespace(n_bootstrap=options.n_bootstrap, n_multipliers=options.n_multipliers)
    rows = []
    for name in options.designs:
        kind, description, experiment = DESIGNS[name]
        start = time.perf_counter()
        pvalues = replicate(options, name, [list(DESIGNS).index(name)], partial(experiment, counts))
        rate = np.mean(np.array(pvalues) <= LEVEL)
        error = np.sqrt(rate * (1 - rate) / len(pvalues))
        rows.append([name, description, kind, 100 * rate, 100 * error, time.perf_counter() - start])
    header = ["", "design", "", "rejected, %", "std error", "seconds"]
    print_table(f"Rejections at 5% in {options.replications} samples", header, rows, digits=1)


def banks(options):
    from oh_patton_banks import bank_residuals

    prices = read_data("oh_patton_banks_prices.csv")
    residuals, dates = np.asarray(bank_residuals(prices)), prices.index[1:]
    rows = []
    for first_year, published in [(2001, 0.001), (2009, 0.191)]:
        kept, start = dates.year >= first_year, time.perf_counter()
        U = EmpiricalMargins().fit_transform(residuals[kept])
        test = copula_change_test(U, n_multipliers=options.n_multipliers, random_state=options.seed)
        change, seconds = dates[kept][test.change_point].date(), time.perf_counter() - start
        rows.append(
            [
                f"{first_year}-2010",
                len(U),
                test.statistic,
                beside(test.pvalue, published),
                change,
                seconds,
            ]
        )
    header = ["", "days", "statistic", "p-value [the paper's]", "change", "seconds"]
    print_table("A change in the seven banks' copula", header, rows)


def main():
    parser = simulation_parser(__doc__, replications=1000)
    parser.add_argument(
        "--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS), help="those to run"
    )
    parser.add_argument(
        "--n-bootstrap",
        type=int,
        default=99,
        help="refits; one less than a multiple of 20 allows a level of exactly 5%%",
    )
    parser.add_argument("--n-multipliers", type=int, default=1000, help="of the change test")
    parser.add_argument("--banks", action="store_true", help="test the seven banks instead")
    options = parser.parse_args()
    (banks if options.banks else simulate)(options)


if __name__ == "__main__":
    main()
