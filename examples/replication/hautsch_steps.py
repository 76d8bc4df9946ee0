"""Theorem 2 of Hautsch, Okhrin and Ristig (2014): standard errors for the number of steps taken.

In their VARMA design, it sets the errors after 1, 2 and 10 steps beside the estimates' spread.
Each figure is a mean over the parameters of a block.
"""

from functools import partial

import numpy as np
from _common import print_table, replicate, simulation_parser
from hautsch_models import varma_model, varma_truth

from skcopula.datasets import make_varma_series

STEPS = (1, 2, 10)


def experiment(n_rows, covariance, rng):
    design = make_varma_series(n_rows, random_state=rng)
    model = varma_model(design, tol=None, covariance=covariance, warm_start=True)
    truth, errors, spreads = varma_truth(design), [], []
    for steps in STEPS:
        model.set_params(max_iter=steps).fit(design.data)
        names = list(model.params_)
        values, true = np.array([[model.params_[name], truth[name]] for name in names]).T
        # Estimates of df have a long right tail, so take 1 / df, by the delta method.
        is_df = np.char.startswith(names, "df")
        errors.append(np.where(is_df, 1 / values - 1 / true, values - true))
        spreads.append(list(model.std_errors_.values()) / np.where(is_df, values**2, 1))
    return {"names": names, "errors": np.array(errors), "std_errors": np.array(spreads)}


def main():
    parser = simulation_parser(__doc__, replications=200)
    parser.add_argument("--rows", type=int, default=1000, help="rows per sample")
    parser.add_argument("--covariance", choices=["sandwich", "hessian"], default="sandwich")
    options = parser.parse_args()
    results = replicate(
        options, options.covariance, [], partial(experiment, options.rows, options.covariance)
    )
    errors, reported = (np.array([r[key] for r in results]) for key in ("errors", "std_errors"))
    spread, typical = errors.std(axis=0, ddof=1), np.sqrt(np.nanmean(reported**2, axis=0))
    # An estimate without a standard error counts as a miss.
    coverage = np.mean(np.abs(errors) < 1.96 * reported, axis=0)
    kinds = np.array([name.partition("[")[0] for name in results[0]["names"]])
    rows = [
        [kind.replace("df", "1/df"), steps]
        + [each[k, kinds == kind].mean() for each in (spread, typical, typical / spread, coverage)]
        for kind in ("A", "B", "df", "corr")
        for k, steps in enumerate(STEPS)
    ]
    header = ["", "steps", "spread", "std error", "ratio", "95% coverage"]
    print_table(f"{len(results)} samples of {options.rows} rows", header, rows, digits=4)
    ratios = typical / spread
    print(f"The ratios of single parameters run from {ratios.min():.2f} to {ratios.max():.2f}.")


if __name__ == "__main__":
    main()
