"""The efficiency of the two sieves at default settings, and the coverage of their intervals.

Each sample is fitted once by default, and again at the chosen order and tolerance for each kind
of standard error. "Error/spread" is the mean standard error over the estimates' standard deviation.
"""

from functools import partial

import numpy as np
from _common import print_table, replicate, simulation_parser
from scipy import stats

from skcopula import QMLE, DantzigSieveMLE, SieveMLE
from skcopula.copulas import GaussianCopula, IndependenceCopula, StudentCopula
from skcopula.datasets import make_short_panel
from skcopula.distributions import Exponential, Gamma
from skcopula.margins import ParametricMargins

MEANS = Exponential(0.5), ParametricMargins(Exponential()), {"scale[x0]": 0.5, "scale[x1]": 0.5}
CLAIMS = Gamma(15, 10), ParametricMargins(Gamma(), shared=True), {"shape": 15, "scale": 10}
# The rows, the copula, the law, the margins to fit, and their true parameters.
DESIGNS = {
    "frank": (500, None, *MEANS),
    "independence": (500, IndependenceCopula(), *MEANS),
    "gamma-500": (500, GaussianCopula(0.7), *CLAIMS),
    "gamma-100": (100, GaussianCopula(0.7), *CLAIMS),
    "gamma-29": (29, StudentCopula(0.88, 3), *CLAIMS),
}


def experiment(design, covariances, n_bootstrap, rng):
    """Return the order, and the estimates and their errors by estimator and covariance."""
    n_samples, copula, law, margins, truth = DESIGNS[design]
    X = make_short_panel(n_samples, copula=copula, distribution=law, random_state=rng)
    default = DantzigSieveMLE(margins).fit(X)
    pilot = dict(zip(default.params_, default.path_["params"][0], strict=True))
    shared = {"order": default.order_, "init": pilot, "n_bootstrap": n_bootstrap}
    fits = {"QMLE sandwich": QMLE(margins).fit(X)}
    for kind in covariances:
        options = {**shared, "covariance": kind, "random_state": rng}
        fits[f"SMLE {kind}"] = SieveMLE(margins, **options).fit(X)
        fits[f"DS-SMLE {kind}"] = (
            default
            if kind == default.covariance
            else DantzigSieveMLE(margins, tolerance=default.tolerance_, **options).fit(X)
        )
    estimates = {
        key: [[fit.params_[name], fit.std_errors_[name]] for name in truth]
        for key, fit in fits.items()
    }
    return [default.order_[0], estimates]


def report(design, results):
    n_samples, *_, truth = DESIGNS[design]
    orders, fits = zip(*results, strict=True)
    rows = []
    for k, (name, value) in enumerate(truth.items()):
        reference = np.mean([(fit["QMLE sandwich"][k][0] - value) ** 2 for fit in fits])
        for key in sorted(fits[0], key=lambda key: key.split()[0], reverse=True):
            estimates, errors = np.transpose([fit[key][k] for fit in fits])
            misses = estimates - value
            covered = np.abs(misses) <= stats.norm.ppf(0.975) * errors  # NaN counts as a miss.
            spread = estimates.std(ddof=1)
            accuracy = [misses.mean() / spread, np.mean(misses**2) / reference]
            intervals = [covered.mean(), np.nanmean(errors) / spread, np.isnan(errors).sum()]
            rows.append([name, *key.split(), *accuracy, *intervals])
    print_table(
        f"{design}: n = {n_samples}, {len(fits)} samples, median order {np.median(orders):g}",
        ["", "", "Errors", "Bias/spread", "MSE/QMLE's", "Coverage", "Error/spread", "No error"],
        rows,
    )


def main():
    parser = simulation_parser(__doc__, replications=500)
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument(
        "--covariances",
        nargs="+",
        choices=["sandwich", "opg", "bootstrap"],
        default=["sandwich", "opg"],
    )
    parser.add_argument("--n-bootstrap", type=int, default=200, help="resamples of a bootstrap")
    options = parser.parse_args()
    for design in options.designs:
        results = replicate(
            options,
            design,
            [list(DESIGNS).index(design)],
            partial(experiment, design, options.covariances, options.n_bootstrap),
        )
        report(design, results)


if __name__ == "__main__":
    main()
