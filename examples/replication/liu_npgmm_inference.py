"""Measure TwoSampleNPGMM's error and the coverage of its 95% bands, by choice of bandwidth."""

from functools import partial

import numpy as np
from _common import print_table, replicate, simulation_parser
from scipy.spatial import KDTree

from skcopula import TwoSampleNPGMM
from skcopula.datasets import make_two_samples

SETTINGS = {
    "identity": {"bandwidth": "rule", "weighting": "identity"},
    "rule": {"bandwidth": "rule"},
    "cv": {"bandwidth": "cv"},
    "loo": {"bandwidth": "loo"},
    "printed": {},
}


def stacked(x, z1, z2, y, n_first):
    x[:n_first] = y[n_first:] = np.nan
    return np.column_stack([x, z1, z2]), y


def thesis(rng, complete=False):
    """Return X, y, the points, the true coefficients there, and the estimator's arguments."""
    data, points = (
        make_two_samples(1000, complete=complete, random_state=rng),
        np.linspace(-2, 2, 25),
    )
    return data.X, data.y, points, data.coef(points), {}


def waves(rng):
    """Curved coefficients, heteroskedastic errors and two instruments, in 2000 rows each."""

    def truth(z):
        return np.column_stack([np.cos(2 * z), 1 + np.sin(2 * z)])

    z1, points = rng.uniform(-2, 2, 4000), np.linspace(-1.8, 1.8, 25)
    first, second, shared, own = rng.standard_normal((4, 4000))
    x = 0.8 * first + 0.4 * second + shared
    y = truth(z1)[:, 0] + truth(z1)[:, 1] * x + (shared + own) * (0.5 + 0.3 * np.abs(first))
    return *stacked(x, z1, np.column_stack([first, second]), y, 2000), points, truth(points), {}


def occupations(rng):
    """Years of schooling and eight occupations, with the sizes of the thesis's US samples."""

    def truth(z):
        return np.column_stack([0.05 * (z - 12), 0.4 + 0.15 * np.sin(z / 2)])

    z1 = np.r_[rng.normal(11.77, 3.5, 467), rng.normal(11.45, 4.12, 1613)].round().clip(6, 18)
    job = rng.choice(8, 2080, p=[0.16, 0.11, 0.07, 0.11, 0.23, 0.17, 0.09, 0.06])
    shared, own = rng.standard_normal((2, 2080))
    x = np.linspace(0.8, -0.8, 8)[job] + 0.05 * (z1 - 12) + 0.5 * shared
    y = truth(z1)[:, 0] + truth(z1)[:, 1] * x - 0.1 * shared + 0.5 * own
    points = np.arange(6.0, 19)
    return *stacked(x, z1, job, y, 467), points, truth(points), {"categorical": 2}


DESIGNS = {
    "thesis": thesis,
    "one-sample": partial(thesis, complete=True),
    "waves": waves,
    "occupations": occupations,
}


def printed_bandwidth(X, y):
    """Cross-validate as section 1.7 prints it, for one continuous instrument."""
    first, second = ~np.isnan(y), np.isnan(y)
    z = X[:, 1:] / X[:, 1:].std(axis=0)
    matched = y[first][KDTree(z[first]).query(z[second])[1]]
    x, z1, z2 = X[second].T
    offsets = z1 - z1[:, None]
    Z, R = np.column_stack([z2**0, z2]), np.column_stack([x**0, x])
    products = (Z[:, :, None] * np.column_stack([R, matched])[:, None]).reshape(len(x), 6)

    def loss(bandwidth):
        weights = np.maximum(1 - (offsets / bandwidth) ** 2 / 5, 0) - np.eye(len(x))
        powers = [weights, weights * offsets, weights * offsets * offsets]
        m0, m1, m2 = ((power @ products).reshape(-1, 2, 3) for power in powers)
        S = np.block([[m0[..., :2], m1[..., :2]], [m1[..., :2], m2[..., :2]]])
        beta = np.linalg.pinv(S) @ np.concatenate([m0[..., 2:], m1[..., 2:]], axis=1)
        return np.mean((matched - (R * beta[:, :2, 0]).sum(axis=1)) ** 2)

    return min(z1.std() * len(x) ** -0.2 * 2 ** np.arange(-3, 4.0), key=loss)


def experiment(design, names, rng):
    """Return, for each setting, the bandwidth and five measures with a value per coefficient."""
    X, y, points, truth, arguments = DESIGNS[design](rng)
    results = {}
    for name in names:
        settings = SETTINGS[name] or {"bandwidth": printed_bandwidth(X, y)}
        fit = TwoSampleNPGMM(**arguments, **settings, random_state=0).fit(X, y)
        errors = fit.coef(points) - truth
        bands = [fit.confidence_band(points, uniform=uniform) for uniform in (False, True)]
        pointwise, uniform = ((lower < truth) & (truth < upper) for lower, upper in bands)
        plain = np.abs(errors) < 1.96 * fit.coef_std_errors(points)
        # A NaN is left out of the error, and counts as a miss in the coverage.
        measures = [np.nanmean(errors**2, 0), plain.mean(0), pointwise.mean(0), uniform.all(0)]
        results[name] = np.r_[fit.bandwidth_[0], *measures]
    return results


def main():
    parser = simulation_parser(__doc__, replications=300)
    parser.add_argument("--designs", nargs="+", default=["thesis"], choices=DESIGNS)
    parser.add_argument("--settings", nargs="+", default=list(SETTINGS)[:4], choices=SETTINGS)
    options = parser.parse_args()
    if "printed" in options.settings and options.designs != ["thesis"]:
        parser.error("the setting 'printed' is written for the design 'thesis' alone")
    header = [f"{what} g{k}" for what in ("MSE", "1.96 se", "band", "uniform") for k in (1, 2)]
    for design in options.designs:
        run = partial(experiment, design, options.settings)
        results = replicate(options, design, [list(DESIGNS).index(design)], run)
        rows = []
        for name in options.settings:
            draws = np.array([result[name] for result in results])
            rows.append([name, np.median(draws[:, 0]), *draws[:, 1:].mean(axis=0)])
        print_table(design, ["setting", "median h", *header], rows, digits=4)


if __name__ == "__main__":
    main()
