"""Tables 4.2 to 4.5 of Mayer and Wied (2022): the feasible estimator at n = 15, T = 1000.

Each table's targets are an RMSE of at most 1.2 times the paper's, and t-tests that reject at most
3 points more often than 5% or the paper's rate, whichever is larger.
"""

from functools import partial

import numpy as np
from _common import beside, print_table, run_study, simulation_parser
from sklearn.pipeline import make_pipeline

from skcopula import FactorCovariateSMM
from skcopula.datasets import make_factor_covariate_returns
from skcopula.margins import ARFilter, EmpiricalMargins, GARCHFilter, LogAbs

DESIGNS = {"4.2": (1, "normal"), "4.3": (1, "t"), "4.4": (2, "normal"), "4.5": (2, "t")}
# Each parameter's mean, median, RMSE and percentage of t-tests that reject.
PAPER = {
    "4.2": {
        "inv_df": (0.264, 0.257, 0.071, 6.2),
        "common.skew": (-0.524, -0.517, 0.087, 1.2),
        "ar.loading": (0.536, 0.550, 0.135, 12.0),
        "common.loading[1]": (1.006, 0.993, 0.125, 2.6),
        "common.loading[2]": (1.533, 1.512, 0.186, 4.6),
        "common.loading[3]": (2.059, 2.010, 0.269, 6.0),
    },
    "4.3": {
        "inv_df": (0.270, 0.268, 0.090, 6.8),
        "common.skew": (-0.515, -0.505, 0.089, 2.4),
        "ar.loading": (0.486, 0.496, 0.116, 3.6),
        "common.loading[1]": (0.979, 0.982, 0.101, 6.4),
        "common.loading[2]": (1.487, 1.484, 0.108, 5.0),
        "common.loading[3]": (1.994, 1.990, 0.144, 5.6),
    },
    "4.4": {
        "inv_df": (0.257, 0.256, 0.072, 7.4),
        "common.skew": (-0.520, -0.509, 0.083, 0.8),
        "ar.loading": (0.598, 0.632, 0.248, 10.8),
        "garch.loading": (1.102, 1.106, 0.219, 8.6),
        "white.loading": (1.541, 1.547, 0.174, 4.6),
        "common.loading": (1.984, 1.946, 0.257, 7.0),
    },
    "4.5": {
        "inv_df": (0.241, 0.247, 0.072, 5.8),
        "common.skew": (-0.515, -0.503, 0.082, 1.4),
        "ar.loading": (0.563, 0.586, 0.211, 8.0),
        "garch.loading": (1.064, 1.075, 0.197, 3.4),
        "white.loading": (1.513, 1.516, 0.178, 2.8),
        "common.loading": (1.937, 1.939, 0.155, 5.6),
    },
}
PAPER_J_REJECTIONS = {"4.2": 3.6, "4.3": 3.2, "4.4": 2.2, "4.5": 1.6}


def generator(table):
    design, noise = DESIGNS[table]
    return partial(make_factor_covariate_returns, design=design, noise=noise)


def fit(sample, rng, **options):
    """Filter the returns and the factors as the paper does, and fit the true specification."""
    filters = {0: ARFilter()}
    if sample.factors.shape[1] > 1:
        filters[1] = make_pipeline(GARCHFilter(ar=0, fit_intercept=False), LogAbs())
    U = make_pipeline(GARCHFilter(), EmpiricalMargins()).fit_transform(sample.data)
    smm = FactorCovariateSMM(
        sample.copula, factor_filter=filters, pairs="within", random_state=rng, **options
    )
    return smm.fit(U, factors=sample.factors)


def report(table, study):
    rows, statistics = [], study.statistics()
    for name, (mean, median, paper_rmse, paper_rate) in PAPER[table].items():
        true, rmse, estimates = study.truth[name], statistics[name]["RMSE"], study.estimates()[name]
        rate = round(100 * (1 - statistics[name]["coverage"]), 9)
        targets = {"RMSE": rmse <= 1.2 * paper_rmse, "t": rate <= max(5, paper_rate) + 3}
        rows.append(
            [
                name,
                true,
                beside(estimates.mean(), mean),
                beside(np.median(estimates), median),
                beside(rmse, paper_rmse),
                rmse / paper_rmse,
                beside(rate, paper_rate, 1),
                ", ".join(target for target, met in targets.items() if not met),
            ]
        )
    design, noise = DESIGNS[table]
    print_table(
        f"Table {table}: design {design}, {noise} noise, {len(estimates)} replications [paper]",
        ["", "true", "mean", "median", "RMSE", "ratio", "t rejects, %", "target missed"],
        rows,
    )
    j_rate = 100 * study.rejection_rates()["j_test"]
    print(f"J rejects, %: {beside(j_rate, PAPER_J_REJECTIONS[table], 1)}")


def main():
    parser = simulation_parser(__doc__, replications=300)
    parser.add_argument("--tables", nargs="+", choices=list(DESIGNS), default=list(DESIGNS))
    parser.add_argument("--n-bootstrap", type=int, default=500, help="resamples per fit")
    parser.add_argument("--weighting", choices=["identity", "efficient"], default="identity")
    options = parser.parse_args()
    for table in options.tables:
        estimator = partial(fit, n_bootstrap=options.n_bootstrap, weighting=options.weighting)
        study = run_study(
            options,
            f"Table {table}",
            [list(DESIGNS).index(table)],
            generator(table),
            {options.weighting: estimator},
            truth=generator(table)().params,
        )
        report(table, study)


if __name__ == "__main__":
    main()
