"""Table 5.1 of Hautsch, Okhrin and Ristig (2014): what the sweeps gain in a VARMA(1, 1).

A relative error is the sum of a block's absolute errors after h steps, over that after step 1.
"""

from functools import partial

import numpy as np
from _common import beside, print_table, replicate, simulation_parser
from hautsch_models import varma_model, varma_truth

from skcopula.datasets import make_varma_series

STEPS = (2, 4, 6, 10, 15, 20)
PUBLISHED = {
    50: {
        "df": (0.98, 0.94, 0.93, 0.90, 0.92, 0.92),
        "A": (0.80, 0.60, 0.53, 0.50, 0.51, 0.52),
        "B": (0.82, 0.62, 0.53, 0.50, 0.51, 0.51),
        "corr": (0.94, 0.90, 0.90, 0.93, 0.93, 0.92),
    },
    150: {
        "df": (0.88, 0.76, 0.73, 0.72, 0.71, 0.72),
        "A": (0.68, 0.41, 0.37, 0.36, 0.37, 0.37),
        "B": (0.65, 0.41, 0.39, 0.39, 0.39, 0.39),
        "corr": (0.94, 0.93, 0.95, 0.95, 0.96, 0.98),
    },
}


def experiment(n_rows, rng):
    design = make_varma_series(n_rows, random_state=rng)
    fit = varma_model(design, max_iter=max(STEPS), tol=None, covariance=None).fit(design.data)
    truth = varma_truth(design)
    errors = np.abs(fit.params_path_ - [truth[name] for name in fit.params_])
    kinds = np.array([name.partition("[")[0] for name in fit.params_])
    sums = {kind: errors[:, kinds == kind].sum(axis=1) for kind in PUBLISHED[n_rows]}
    result = {kind: [path[h - 1] / path[0] for h in STEPS] for kind, path in sums.items()}
    return result | {"least gain": np.diff(fit.loglik_path_).min()}


def main():
    options = simulation_parser(__doc__, replications=200).parse_args()
    rows, least = [], np.inf
    for n_rows, published in PUBLISHED.items():
        results = replicate(options, f"n = {n_rows}", [n_rows], partial(experiment, n_rows))
        least = min(least, *(result["least gain"] for result in results))
        for kind, theirs in published.items():
            ours = np.median([result[kind] for result in results], axis=0)
            rows.append([kind, n_rows, *map(partial(beside, digits=2), ours, theirs)])
    print_table("Median relative errors [published]", ["", "n", *(f"h = {h}" for h in STEPS)], rows)
    print(f"The least that any sweep added to the log-likelihood: {least:.2g}")


if __name__ == "__main__":
    main()
