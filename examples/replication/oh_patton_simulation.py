"""Tables 1 to 4 of Oh and Patton (2013): the simulation study, with the paper's values in brackets.

All estimators of one design see the same samples, and a fit that two tables need is made once.
"""

from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from _common import beside, print_table, run_study, simulation_parser
from oh_patton_models import KENDALL_MOMENTS, MODELS, paper_estimates
from oh_patton_published import published
from scipy import optimize, stats

from skcopula import SMM, PseudoMLE
from skcopula.datasets import make_copula_returns
from skcopula.margins import EmpiricalMargins, GARCHFilter

N_SAMPLES = 1000
TRUE_COPULAS = {
    "Clayton": MODELS["Clayton"].with_parameters({"theta": 1.0}),
    "Normal": MODELS["Normal"].with_parameters({"corr": 0.5}),
    "factor": MODELS["factor"].with_parameters(
        {"common.loading": 1.0, "inv_df": 0.25, "common.skew": -0.5}
    ),
}
TRUTH = {
    "Clayton": {"kappa": 1.0},
    "Normal": {"rho": 0.5},
    "factor": {"sigma^2": 1.0, "1/nu": 0.25, "lambda": -0.5},
}
STEPS = ["auto", "0.1", "0.01", "0.001", "0.0001"]
STATISTICS = ["bias", "st dev", "median", "90-10%"]

# Tables 1 and 2 use no standard errors, so the slowest estimators spend little on them.
MLE = partial(PseudoMLE, covariance="known_margins")
KENDALL_SMM = partial(SMM, moments=KENDALL_MOMENTS, n_bootstrap=50)
# The columns of Tables 1 and 2, in the paper's order.
ESTIMATORS = {
    ("Clayton", "MLE"): MLE,
    ("Clayton", "GMM"): partial(KENDALL_SMM, n_simulations="exact"),
    ("Clayton", "SMM"): KENDALL_SMM,
    ("Clayton", "SMM*"): SMM,
    ("Normal", "MLE"): MLE,
    ("Normal", "GMM"): partial(SMM, n_simulations="exact"),
    ("Normal", "SMM"): SMM,
    ("factor", "MLE"): MLE,
    ("factor", "SMM"): SMM,
}


class Design(NamedTuple):
    copula: str
    dim: int
    garch: bool

    def __str__(self):
        return f"{self.copula} data, N={self.dim}, {'AR-GARCH' if self.garch else 'iid'}"


class Fits(NamedTuple):
    """A row per replication, and in the first two a column per parameter."""

    estimates: np.ndarray
    errors: np.ndarray
    pvalues: np.ndarray
    seconds: np.ndarray


class Study:
    """Fits each estimator to each design's samples once."""

    def __init__(self, options):
        self.options, self._fits = options, {}

    def fits(self, design, estimator, name):
        key = (design, repr(estimator))
        if key not in self._fits:
            study = run_study(
                self.options,
                str(design),
                [list(MODELS).index(design.copula), *map(int, design[1:])],
                partial(draw_sample, design),
                {name: estimator},
                record=in_the_papers_terms,
            )
            estimates, errors = np.transpose(study.records(), (2, 0, 1))
            pvalues = study.pvalues().get("j_test")
            self._fits[key] = Fits(estimates, errors, pvalues, study.seconds())
        return self._fits[key]


def draw_sample(design, rng):
    copula = TRUE_COPULAS[design.copula]
    X = make_copula_returns(
        N_SAMPLES, design.dim, copula=copula, garch=design.garch, random_state=rng
    )
    return EmpiricalMargins().fit_transform(GARCHFilter().fit_transform(X) if design.garch else X)


def in_the_papers_terms(fitted, U):
    return list(paper_estimates(fitted).values())


def describe(estimates, truth):
    """Return the STATISTICS of one parameter's estimates."""
    low, median, high = np.quantile(estimates, [0.1, 0.5, 0.9])
    return [estimates.mean() - truth, estimates.std(ddof=1), median, high - low]


def accuracy_table(study, dim, garch):
    paper, rows = iter(published(1 + garch, dim).T), []
    for (copula, method), estimator in ESTIMATORS.items():
        for k, (parameter, truth) in enumerate(TRUTH[copula].items()):
            theirs, name = next(paper), f"{copula} {method}"
            if copula in study.options.copulas and method.rstrip("*") in study.options.methods:
                fits = study.fits(Design(copula, dim, garch), estimator(MODELS[copula]), name)
                cells = map(beside, describe(fits.estimates[:, k], truth), theirs)
                rows.append([f"{name} {parameter}", truth, *cells, fits.seconds.mean()])
    title = f"Table {1 + garch}: {'AR-GARCH' if garch else 'iid'} data, N = {dim}"
    print_table(title, ["", "true", *STATISTICS, "seconds"], rows)


def coverage_table(study, dim):
    paper, rows, steps = iter(published(3, dim).T), [], study.options.steps
    for copula, truth in TRUTH.items():
        names = [*truth, "J-test"]
        theirs = [dict(zip(STEPS[1:], next(paper), strict=True)) for _ in names]
        if copula in study.options.copulas:
            shares = np.transpose([coverage(study, Design(copula, dim, True), s) for s in steps])
            for name, ours, by_step in zip(names, shares, theirs, strict=True):
                cells = [
                    beside(100 * share, None, 1) + (f" [{by_step[s]:.0f}]" if s in by_step else "")
                    for s, share in zip(steps, ours, strict=True)
                ]
                rows.append([f"{copula} {name}", *cells])
    title = f"Table 3: % of 95% intervals that cover and of 5% J-tests that accept, N = {dim}"
    print_table(title, ["step", *steps], rows)


def coverage(study, design, step):
    """Return each interval's coverage, then the J-test's acceptance. NaN counts against both."""
    estimator = SMM(MODELS[design.copula], step=step if step == "auto" else float(step))
    fits = study.fits(design, estimator, f"SMM with step {step}")
    misses = np.abs(fits.estimates - list(TRUTH[design.copula].values()))
    covered = misses <= stats.norm.ppf(0.975) * fits.errors
    return [*covered.mean(axis=0), np.mean(fits.pvalues > 0.05)]


def misspecification_table(study, dim):
    designs = product([False, True], [("Clayton", "Normal"), ("Normal", "Clayton")])
    rows = []
    for (garch, (copula, model)), theirs in zip(designs, published(4, dim).T, strict=True):
        if copula in study.options.copulas:
            design, target = Design(copula, dim, garch), pseudo_true(copula, model)
            fits = study.fits(design, SMM(MODELS[model]), f"{model} SMM")
            ours = [target, *describe(fits.estimates[:, 0], target), np.mean(fits.pvalues > 0.05)]
            rows.append([f"{model} on {design}", *map(beside, ours, theirs)])
    header = ["", "pseudo-true", *STATISTICS, "J-test accepts"]
    print_table(f"Table 4: misspecified models, N = {dim}", header, rows)


def pseudo_true(copula, model):
    """Return the model's parameter whose population moments are nearest to the true copula's."""

    def moments(specified):
        return np.append(specified.spearman_rho(), specified.quantile_dependence(SMM().moments[1:]))

    (name,), target = MODELS[model].free_parameters().names, moments(TRUE_COPULAS[copula])
    return optimize.minimize_scalar(
        lambda value: np.sum((moments(MODELS[model].with_parameters({name: value})) - target) ** 2),
        bounds=(0.1, 0.95),
    ).x


def main():
    parser = simulation_parser(__doc__)
    for name, kind, choices, meaning in [
        ("--tables", int, [1, 2, 3, 4], "the paper's tables"),
        ("--dimensions", int, [2, 3, 10], "numbers of series"),
        ("--copulas", str, list(MODELS), "true copulas"),
        ("--methods", str, ["MLE", "GMM", "SMM"], "estimators of Tables 1 and 2"),
        ("--steps", str, STEPS, "derivative steps of Table 3"),
    ]:
        parser.add_argument(
            name, nargs="+", type=kind, choices=choices, default=choices, help=meaning
        )
    study = Study(parser.parse_args())
    tables = {
        1: partial(accuracy_table, garch=False),
        2: partial(accuracy_table, garch=True),
        3: coverage_table,
        4: misspecification_table,
    }
    print(f"{study.options.replications} replications, T = {N_SAMPLES}; ours [the paper's]")
    for number, dim in product(study.options.tables, study.options.dimensions):
        tables[number](study, dim)


if __name__ == "__main__":
    main()
