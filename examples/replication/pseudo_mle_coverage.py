"""How often PseudoMLE's 95% intervals hold the true parameter, for each family.

The two rank-corrected covariances get ranks. "known_margins" gets the true uniforms, and then
ranks, which shows what leaving out the correction costs.
"""

from functools import partial

import numpy as np
from _common import print_table, replicate, simulation_parser
from scipy import stats

from skcopula import PseudoMLE, copulas

TRUTHS = [
    copulas.GaussianCopula(0.5, dim=2),
    copulas.StudentCopula(0.5, df=4, dim=2),
    *(copulas.ClaytonCopula(2.0, dim=dim) for dim in (2, 5)),
    *(copulas.GumbelCopula(2.0, dim=dim) for dim in (2, 5)),
    *(copulas.JoeCopula(2.0, dim=dim) for dim in (2, 5)),
    copulas.FrankCopula(-5.0, dim=2),
    copulas.FrankCopula(5.0, dim=5),
    *(copulas.AMHCopula(0.6, dim=dim) for dim in (2, 5)),
    copulas.FGMCopula(0.5, dim=2),
    copulas.PlackettCopula(10.0, dim=2),
]


def parameters_of(truth):
    return {name: getattr(truth, name) for name in type(truth)().free_parameters().names}


def covers(truth, n_rows, rng):
    """Return whether each kind of interval (columns) holds each parameter (rows)."""
    U = truth.sample(n_rows, rng)
    ranks = stats.rankdata(U, axis=0) / (n_rows + 1)
    cases = [
        ("rank", ranks),
        ("rank_hessian", ranks),
        ("known_margins", U),
        ("known_margins", ranks),
    ]
    fits = [PseudoMLE(type(truth)(), covariance=kind).fit(X) for kind, X in cases]
    return [
        [abs(fit.params_[name] - value) < 1.96 * fit.std_errors_[name] for fit in fits]
        for name, value in parameters_of(truth).items()
    ]


def main():
    parser = simulation_parser(__doc__, replications=1000)
    parser.add_argument("--rows", type=int, default=1000, help="rows per sample")
    options, rows = parser.parse_args(), []
    for number, truth in enumerate(TRUTHS):
        label = f"{type(truth).__name__.removesuffix('Copula')}, d = {truth.dim}"
        hits = replicate(
            partial(covers, truth, options.rows),
            options.replications,
            seed=[options.seed, number],
            n_jobs=options.n_jobs,
            label=label,
        )
        for (name, value), rates in zip(
            parameters_of(truth).items(), np.mean(hits, 0), strict=True
        ):
            rows.append([label, f"{name} = {value:g}", *rates])
    header = ["", "", "rank", "rank_hessian", "known_margins", "known_margins on ranks"]
    print_table(f"Coverage in {options.replications} samples of {options.rows} rows", header, rows)


if __name__ == "__main__":
    main()
