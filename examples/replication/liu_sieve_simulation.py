"""Liu's (2014) Tables 2.2 and 3.2 to 3.7: estimates of a margin's mean, with the thesis's in [].

Where the two periods have distinct means, the figures average over both, as the designs are
symmetric. "+/-" is the simulation's standard error of the relative MSE, and "Covers" the share
of the default 95% intervals that hold the truth.
"""

from functools import partial

import numpy as np
from _common import beside, print_table, replicate, simulation_parser
from liu_sieve_published import CHAPTER_3, QMLE_2_2, TABLE_2_2
from scipy import optimize

from skcopula import QMLE, DantzigSieveMLE, FullMLE, ImprovedQMLE, SieveMLE, copulas
from skcopula.datasets import make_short_panel
from skcopula.distributions import Exponential, Normal
from skcopula.margins import ParametricMargins

FAMILIES = {
    "plackett": copulas.PlackettCopula,
    "t": copulas.StudentCopula,
    "frank": copulas.FrankCopula,
    "gaussian": copulas.GaussianCopula,
    "gumbel": copulas.GumbelCopula,
    "joe": copulas.JoeCopula,
    "clayton": copulas.ClaytonCopula,
    "fgm": copulas.FGMCopula,
    "amh": copulas.AMHCopula,
}
STUDENT_DF = 4  # The thesis does not give it.
DISTINCT = Exponential(0.5), ParametricMargins(Exponential())
SHARED = Exponential(0.5), ParametricMargins(Exponential(), shared=True)
NORMAL = Normal(5, 1), ParametricMargins(Normal(scale=1), shared=True)
# The rows, the copula, the order, the law and the margins to fit. The thesis gives no rows after
# Table 3.2, and no parameter or order after Table 3.4: these are chosen to match its variances.
DESIGNS = {
    "3.2": (1000, copulas.FrankCopula(-39), 16, *DISTINCT),
    "3.3": (1000, copulas.GaussianCopula(-0.9), 2, *NORMAL),
    "3.4": (1000, copulas.FrankCopula(-39), 5, *NORMAL),
    "3.5": (1000, copulas.PlackettCopula(0.002), 16, *SHARED),
    "3.6": (500, copulas.FrankCopula(-39), 16, *DISTINCT),
    "3.7": (500, copulas.GaussianCopula(-0.95), 16, *DISTINCT),
}
HEADER = ["Mean", "1000 variance", "MSE/QMLE's", "+/-", "Covers", "Warns"]


def copula_with(family, tau):
    if family in ("gaussian", "t"):
        return FAMILIES[family](np.sin(np.pi * tau / 2), *[STUDENT_DF] * (family == "t"))
    bracket = (-100, -1) if family == "frank" else (1e-4, 0.5)
    theta = optimize.brentq(lambda theta: FAMILIES[family](theta).kendall_tau() - tau, *bracket)
    return FAMILIES[family](theta)


def read_means(fits):
    """Return each fit's means, their errors, and if it warned. The first fit has only means."""
    names = list(fits[0].params_)
    return [
        [[fit.params_[name], fit.std_errors_[name], bool(fit.warnings_)] for name in names]
        for fit in fits
    ]


def compare(results, truth, published):
    """Return a row for each estimator, from `read_means` of each sample."""
    estimates, errors, warned = np.moveaxis(results, -1, 0)
    coverage = np.mean(np.abs(estimates - truth) <= 1.96 * errors, axis=(0, 2))
    squares = np.mean((estimates - truth) ** 2, axis=2)
    ratios = squares.mean(axis=0) / squares[:, 0].mean()
    influence = (squares - ratios * squares[:, :1]) / squares[:, 0].mean()
    noise = influence.std(axis=0) / np.sqrt(len(squares))
    means, variances = estimates.mean(axis=(0, 2)), estimates.var(axis=0, ddof=1).mean(axis=1)
    ours = zip(means, 1000 * variances, ratios, strict=True)
    return [
        [*map(beside, figures, theirs, (4, 4, 3)), *rest]
        for figures, theirs, *rest in zip(
            ours, published, noise, coverage, warned.mean(axis=(0, 2)), strict=True
        )
    ]


def fit_sieves(copula, order, rng):
    X, margins = make_short_panel(copula=copula, random_state=rng), DISTINCT[1]
    plain = SieveMLE(margins, order=order).fit(X)
    sparse = DantzigSieveMLE(margins, order=plain.order_, init=plain.params_).fit(X)
    sizes = [plain.order_[0], int(plain.support_.sum()), int(sparse.support_.sum())]
    return [read_means([QMLE(margins).fit(X), plain, sparse]), sizes]


def table_2_2(options):
    rows = []
    for number, ((family, tau), (order, kept, *sieves)) in enumerate(TABLE_2_2.items()):
        if family not in options.copulas or tau not in options.taus:
            continue
        label = f"{family} {tau}"
        fit = partial(fit_sieves, copula_with(family, tau), options.order or order)
        estimates, sizes = zip(*replicate(options, label, [2, number], fit), strict=True)
        published = [(*QMLE_2_2[family][tau], 1), *sieves]
        qmle, smle, dantzig = compare(np.array(estimates), 0.5, published)
        used, before, after = np.median(sizes, axis=0)
        rows += [
            [label, "QMLE", *qmle],
            ["", "SMLE", *smle, beside(used, order, 0), f"{before:.0f}"],
            ["", "DS-SMLE", *dantzig, "", beside(after, kept, 0)],
        ]
    print_table("Table 2.2", ["", "", *HEADER, "Median order", "Non-zero weights"], rows)


def fit_all(table, order, rng):
    n_samples, copula, published_order, law, margins = DESIGNS[table]
    X = make_short_panel(n_samples, copula=copula, distribution=law, random_state=rng)
    estimators = {
        "QMLE": QMLE(margins),
        "IQMLE": ImprovedQMLE(margins),
        "SMLE": SieveMLE(margins, order=order or published_order),
        "FMLE": FullMLE(margins, type(copula)()),
        **{name: FullMLE(margins, family()) for name, family in FAMILIES.items()},
    }
    return read_means([estimators[name].fit(X) for name in CHAPTER_3[table]])


def table_3(table, options):
    n_samples, copula, order, law, _ = DESIGNS[table]
    fit = partial(fit_all, table, options.order)
    estimates = replicate(options, table, [3, list(DESIGNS).index(table)], fit)
    rows = compare(np.array(estimates), law.mean(), CHAPTER_3[table].values())
    print_table(
        f"Table {table}: {copula}, n = {n_samples}, order {options.order or order}",
        ["", *HEADER],
        [[name, *row] for name, row in zip(CHAPTER_3[table], rows, strict=True)],
    )


def main():
    tables = ["2.2", *DESIGNS]
    families, taus = (list(dict.fromkeys(keys)) for keys in zip(*TABLE_2_2, strict=True))
    parser = simulation_parser(__doc__)
    add = partial(parser.add_argument, nargs="+")
    add("--tables", choices=tables, default=tables, help="which to run")
    add("--copulas", choices=families, default=families, help="of Table 2.2")
    add("--taus", type=float, choices=taus, default=taus, help="of Table 2.2")
    parser.add_argument("--order", choices=["aic", "bic"], help="instead of the thesis's orders")
    options = parser.parse_args()
    for table in options.tables:
        if table == "2.2":
            table_2_2(options)
        else:
            table_3(table, options)


if __name__ == "__main__":
    main()
