"""Replicate Table 1.3 of Liu (2014), and add the two-stage weighting."""

from functools import partial

import numpy as np
from _common import beside, print_table, replicate, simulation_parser

from skcopula import TwoSampleNPGMM
from skcopula.datasets import make_two_samples

GRID = np.linspace(-2, 2, 25)
COLUMNS = ["MAD g1", "MSE g1", "MAD g2", "MSE g2"]
PAPER = {
    "one sample": {
        500: (0.217, 0.092, 0.229, 0.103),
        800: (0.174, 0.057, 0.178, 0.061),
        1000: (0.159, 0.046, 0.164, 0.052),
        1500: (0.134, 0.033, 0.134, 0.034),
        2000: (0.116, 0.025, 0.120, 0.027),
        2500: (0.106, 0.020, 0.109, 0.022),
        3000: (0.098, 0.017, 0.101, 0.018),
        3500: (0.091, 0.015, 0.094, 0.016),
        4000: (0.087, 0.013, 0.089, 0.014),
    },
    "identity": {
        500: (0.445, 0.684, 0.680, 2.275),
        800: (0.349, 0.318, 0.496, 0.789),
        1000: (0.320, 0.273, 0.441, 0.617),
        1500: (0.262, 0.177, 0.363, 0.396),
        2000: (0.227, 0.126, 0.323, 0.308),
        2500: (0.203, 0.099, 0.287, 0.231),
        3000: (0.194, 0.092, 0.271, 0.203),
        3500: (0.173, 0.067, 0.245, 0.156),
        4000: (0.166, 0.064, 0.236, 0.147),
    },
}


def experiment(n_samples, rng):
    """Return each estimator's errors on one draw, in the order of COLUMNS."""
    two = make_two_samples(n_samples, random_state=rng)
    one = make_two_samples(n_samples, complete=True, random_state=rng)
    results = {}
    for name, data, weighting in [
        ("one sample", one, "identity"),
        ("identity", two, "identity"),
        ("2sls", two, "2sls"),
    ]:
        fit = TwoSampleNPGMM(bandwidth="rule", weighting=weighting, bias_correction=False)
        errors = fit.fit(data.X, data.y).coef(GRID) - data.coef(GRID)
        results[name] = np.array([np.abs(errors).mean(0), (errors**2).mean(0)]).T.ravel()
    return results


def main():
    parser = simulation_parser(__doc__, replications=500)
    sizes = list(PAPER["identity"])
    parser.add_argument("--sizes", type=int, nargs="+", default=sizes, choices=sizes)
    options = parser.parse_args()
    draws = {}
    for n in options.sizes:
        results = replicate(options, f"n = {n}", [n], partial(experiment, n))
        draws[n] = {name: np.array([result[name] for result in results]) for name in results[0]}

    for name, published in PAPER.items():
        rows = []
        for n, by_name in draws.items():
            ours = by_name[name].mean(axis=0)
            gaps = ours / published[n] - 1
            worst = np.abs(gaps).argmax()
            noise = by_name[name][:, worst].std() / len(by_name[name]) ** 0.5 / published[n][worst]
            rows.append([n, *map(beside, ours, published[n]), f"{gaps[worst]:+.0%} ({noise:.0%})"])
        print_table(f"{name}: ours [published]", ["n", *COLUMNS, "largest gap (error)"], rows)
    rows = []
    for n, by_name in draws.items():
        ours = by_name["2sls"].mean(axis=0)
        rows.append([n, *ours, *(ours / by_name["identity"].mean(axis=0))[1::2]])
    print_table("2sls, with its MSE over the identity's", ["n", *COLUMNS, "g1", "g2"], rows)


if __name__ == "__main__":
    main()
