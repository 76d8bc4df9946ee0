"""Run the design of Liu (2014, section 1.3.3.3): a discrete z1 whose law differs by sample."""

from functools import partial

import numpy as np
from _common import print_table, replicate, simulation_parser

from skcopula import TwoSampleNPGMM
from skcopula.datasets import make_two_samples

# The number of categories, and whether both samples have the same probabilities.
PANELS = [(5, True), (5, False), (6, False), (9, False)]
WEIGHTINGS = ["identity", "2sls"]


def experiment(n_categories, same, rng):
    """Return the p-value of Pearson's test, and each weighting's errors and coverage."""
    data = make_two_samples(
        (467, 1613),
        design="multinomial",
        n_categories=n_categories,
        same_distribution=same,
        random_state=rng,
    )
    levels, results = np.unique(data.X[:, 1]), {}
    truth = data.coef(levels)
    for weighting in WEIGHTINGS:
        model = TwoSampleNPGMM(fit_intercept=False, bandwidth="rule", weighting=weighting)
        lower, upper = model.fit(data.X, data.y).confidence_band(levels)
        covered = (lower < truth) & (truth < upper)
        results[weighting] = [(model.coef(levels) - truth).ravel(), covered.ravel()]
    return {"pvalue": model.distribution_test_.pvalue, **results}


def main():
    options = simulation_parser(__doc__, replications=500).parse_args()
    rows = []
    for k, (n_categories, same) in enumerate(PANELS):
        name = f"K = {n_categories}, {'same' if same else 'different'}"
        results = replicate(options, name, [k], partial(experiment, n_categories, same))
        row = [name, np.mean([result["pvalue"] < 0.05 for result in results])]
        for weighting in WEIGHTINGS:
            errors, covered = np.array([result[weighting] for result in results]).transpose(1, 0, 2)
            row += [np.abs(errors.mean(axis=0)).max(), (errors**2).mean(), covered.mean()]
        rows.append(row)
    measures = [f"{name} {what}" for name in WEIGHTINGS for what in ("bias", "MSE", "cover")]
    title = "Rejections by Pearson's test at 5%, the largest bias over z1, and 95% coverage"
    print_table(title, ["design", "rejected", *measures], rows)


if __name__ == "__main__":
    main()
