"""Tables 5 and 6 and Figure 1 of Oh and Patton (2013): seven banks' daily returns, 2001-2010.

It reads oh_patton_banks_prices.csv from the folder SKCOPULA_DATA: a column `date`, the adjusted
closing prices of the BANKS, and the index SP500, from 2000-12-29 to 2010-12-31.
"""

import argparse
import time

import numpy as np
from _common import beside, print_table, read_data
from oh_patton_models import KENDALL_MOMENTS, MODELS, paper_estimates

from skcopula import SMM, PseudoMLE
from skcopula.dependence import quantile_dependence, spearman_rho
from skcopula.margins import EmpiricalMargins, GARCHFilter
from skcopula.plotting import QuantileDependenceDisplay

BANKS = ["BAC", "BK", "C", "GS", "JPM", "MS", "WFC"]
TABLE_5A = [
    [None, 0.586, 0.691, 0.556, 0.705, 0.602, 0.701],
    [0.551, None, 0.574, 0.578, 0.658, 0.592, 0.595],
    [0.685, 0.558, None, 0.608, 0.684, 0.649, 0.626],
    [0.564, 0.565, 0.609, None, 0.655, 0.759, 0.548],
    [0.713, 0.633, 0.694, 0.666, None, 0.667, 0.683],
    [0.604, 0.587, 0.650, 0.774, 0.676, None, 0.578],
    [0.715, 0.593, 0.636, 0.554, 0.704, 0.587, None],
]
TABLE_5B = [
    [None, 0.219, 0.239, 0.219, 0.398, 0.298, 0.358],
    [-0.048, None, 0.179, 0.199, 0.159, 0.219, 0.199],
    [-0.045, -0.004, None, 0.199, 0.318, 0.219, 0.199],
    [-0.068, 0.000, 0.032, None, 0.239, 0.378, 0.199],
    [-0.024, -0.056, -0.012, 0.012, None, 0.239, 0.358],
    [-0.060, -0.020, -0.064, -0.036, -0.008, None, 0.219],
    [0.020, -0.052, 0.044, -0.028, 0.024, 0.000, None],
]
# Each parameter's estimate with its standard error, 100 Q, and the J-test's p-value.
TABLE_6 = {
    ("Clayton", "MLE"): ([(0.907, 0.028)], None, None),
    ("Clayton", "SMM"): ([(1.274, 0.048)], 19.820, 0.000),
    ("Clayton", "SMM-opt"): ([(1.346, 0.037)], 19.872, 0.000),
    ("Normal", "MLE"): ([(0.650, 0.007)], None, None),
    ("Normal", "SMM"): ([(0.682, 0.010)], 0.240, 0.043),
    ("Normal", "SMM-opt"): ([(0.659, 0.008)], 0.719, 0.001),
    ("factor", "MLE"): ([(1.995, 0.020), (0.159, 0.010), (-0.021, 0.032)], None, None),
    ("factor", "SMM"): ([(2.019, 0.077), (0.088, 0.034), (-0.015, 0.035)], 0.040, 0.139),
    ("factor", "SMM-opt"): ([(1.955, 0.069), (0.115, 0.033), (-0.013, 0.034)], 0.187, 0.096),
}


def bank_residuals(prices):
    """Filter simple returns by equation 18: AR(1) and GJR, with the lagged market in both."""
    returns = prices.pct_change().dropna()
    garch = GARCHFilter(asymmetric=True, exog_in_variance=True)
    return garch.fit_transform(returns[BANKS], exog=returns["SP500"])


def estimator(copula, method, seed):
    """Return the estimator of one column of Table 6."""
    if method == "MLE":
        return PseudoMLE(MODELS[copula], covariance="rank_hessian")
    weighting = "efficient" if method == "SMM-opt" else "identity"
    smm = SMM(MODELS[copula], weighting=weighting, random_state=seed)
    return smm.set_params(moments=KENDALL_MOMENTS) if copula == "Clayton" else smm


def table_5(residuals):
    """Return its two panels, each with one measure above the diagonal and another below."""
    q01, q10, q90, q99 = quantile_dependence(residuals, [0.01, 0.10, 0.90, 0.99])
    return (
        np.triu(spearman_rho(residuals), 1) + np.tril(np.corrcoef(residuals.T), -1),
        np.triu((q01 + q99) / 2, 1) + np.tril(q90 - q10, -1),
    )


def print_table_5(residuals):
    titles = [
        "Table 5A: Spearman's rho above the diagonal, linear correlation below",
        "Table 5B: mean of 1% and 99% quantile dependence above the diagonal, 90% less 10% below",
    ]
    for title, ours, theirs in zip(titles, table_5(residuals), [TABLE_5A, TABLE_5B], strict=True):
        cells = [
            [None if b is None else beside(a, b) for a, b in zip(*rows, strict=True)]
            for rows in zip(ours, theirs, strict=True)
        ]
        rows = [[bank, *row] for bank, row in zip(BANKS, cells, strict=True)]
        print_table(title, ["", *BANKS], rows)
        gaps = np.abs(ours - np.array(theirs, dtype=float))
        print(f"Distance from the paper: mean {np.nanmean(gaps):.3f}, most {np.nanmax(gaps):.3f}")


def fit_table_6(U, seed):
    """Print the table, a row for each of the paper's columns, and return the fits."""
    fits, rows = {}, []
    for (copula, method), (estimates, objective, pvalue) in TABLE_6.items():
        start = time.process_time()
        fit = fits[copula, method] = estimator(copula, method, seed).fit(U)
        seconds = f"{time.process_time() - start:.2f}"
        block = [
            [f"{copula} {method} {name}", *map(beside, ours, theirs)]
            for (name, ours), theirs in zip(paper_estimates(fit).items(), estimates, strict=True)
        ]
        if method == "MLE":
            block[0] += [None, None, seconds]
        else:
            test = beside(fit.j_test_.pvalue, pvalue)
            block[0] += [beside(100 * fit.objective_, objective), test, seconds]
        rows += block
    header = ["", "estimate", "std error", "100 Q", "J-test p", "seconds"]
    print_table("Table 6: estimates (SMM-opt has efficient weights)", header, rows)
    return fits


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="of the draws and the bootstrap")
    parser.add_argument("--figure", metavar="PATH", help="where to save Figure 1")
    options = parser.parse_args()
    residuals = bank_residuals(read_data("oh_patton_banks_prices.csv"))
    print(f"{len(residuals)} days; ours [the paper's]")
    print_table_5(residuals)
    U = EmpiricalMargins().fit_transform(residuals)
    fits = fit_table_6(U, options.seed)
    if options.figure:
        models = {copula.capitalize(): fits[copula, "SMM"] for copula in MODELS}
        display = QuantileDependenceDisplay.from_estimator(models, U, random_state=options.seed)
        display.figure_.savefig(options.figure, dpi=150)


if __name__ == "__main__":
    main()
