"""Volatility connectedness among 11 US financials, after Hautsch, Okhrin and Ristig (2014).

It fits a sparse VMEM with a vine of Student pairs, as in their section 6, and needs pandas and
pyvinecopulib. It reads us_financials_parkinson_11.csv from the folder SKCOPULA_DATA: a column
"date" and one of daily range variances for each firm, from Yahoo Finance's highs and lows.
"""

import argparse
import warnings

from _common import print_table, read_data
from hautsch_models import vmem_model

from skcopula import SCAD
from skcopula.copulas import StudentCopula, VineCopula
from skcopula.diagnostics import connectedness
from skcopula.distributions import Gamma, LogNormal, Weibull

LAWS = {"weibull": Weibull, "gamma": Gamma, "lognormal": LogNormal}
HORIZON = 12


def draw(fit, result, path):
    from matplotlib import pyplot

    from skcopula.plotting import ConnectednessDisplay, LikelihoodPathDisplay

    layout = [["table", "loglik"], ["table", "gain"]]
    figure, axes = pyplot.subplot_mosaic(
        layout, figsize=(13, 7), width_ratios=[2, 1], layout="constrained"
    )
    ConnectednessDisplay(result).plot(axes["table"])
    for kind in ("loglik", "gain"):
        LikelihoodPathDisplay.from_estimator(fit, kind=kind, ax=axes[kind])
    figure.savefig(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--start", default="2000", help="first day or year; the paper's is 2007")
    parser.add_argument("--end", default="2010", help="last day or year; the paper's is 2008")
    parser.add_argument("--law", choices=LAWS, default="lognormal", help="the paper's is weibull")
    parser.add_argument("--figure", metavar="FILE", help="save a picture of the table and the path")
    options = parser.parse_args()

    variances = read_data("us_financials_parkinson_11.csv").loc[options.start : options.end]
    vine = VineCopula(pairs=StudentCopula())
    fit = vmem_model(vine, LAWS[options.law](), penalty=SCAD(), warm_start=True)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # The next fit reports.
        fit.set_params(max_iter=1, tol=None, covariance=None).fit(variances)
        results = {"step 1": connectedness(fit, HORIZON, method="simulated")}
    fit.set_params(max_iter=200, tol=1e-3, covariance="sandwich").fit(variances)
    results["simulated"] = connectedness(fit, HORIZON, method="simulated")
    results["Gaussian"] = connectedness(fit, HORIZON)

    for fact, value in fit.summary().facts.items():
        print(f"{fact}: {value:.1f}" if isinstance(value, float) else f"{fact}: {value}")
    print(f"The sweeps raised the log-likelihood by {fit.loglik_ - fit.loglik_path_[0]:.1f}.")
    print(f"The spectral radius of A + B is {fit.margins_[0].spectral_radius_:.3f}.\n")
    print(results["simulated"])
    rows = [
        [firm, *(100 * result.net[k] for result in results.values())]
        for k, firm in enumerate(variances.columns)
    ]
    rows.append(["Total", *(100 * result.total for result in results.values())])
    print_table("Net and total connectedness, in percent", ["", *results], rows, digits=1)
    if options.figure:
        draw(fit, results["simulated"], options.figure)


if __name__ == "__main__":
    main()
