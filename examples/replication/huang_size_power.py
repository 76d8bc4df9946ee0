"""Size and power at the 5% level of the panel independence test, beside CD and scaled LM.

Huang, Kao and Urga (2007) have no simulations. The column "chi-squared" is their test as printed.
"Any pair" counts the panels in which some pair's own p-value is significant.
"""

import itertools
import time
import warnings
from functools import partial

import numpy as np
from _common import print_table, replicate, simulation_parser
from sklearn.base import clone

from skcopula import WaldIndependenceTest
from skcopula.copulas import ClaytonCopula, FrankCopula, PlackettCopula
from skcopula.datasets import make_panel_regression
from skcopula.exceptions import AccuracyWarning

LEVEL = 0.05
SHAPES = [(10, 20), (20, 50), (48, 17)]
EFFECTS = ["entity", "two-way"]
UNEQUAL = {"scale_spread": 0.5}
NULLS = {
    "equal variances": {},
    "spread 0.5": UNEQUAL,
    "spread 1": {"scale_spread": 1.0},
    "AR(0.6), spread 0.5": {"ar": 0.6, **UNEQUAL},
}
MIXED, POSITIVE = {"loading_spread": 0.5, **UNEQUAL}, {"loading_mean": 0.4, **UNEQUAL}
TAILS = {"copula": ClaytonCopula(0.2), **UNEQUAL}
ALTERNATIVES = {"mixed loadings": MIXED, "equal loadings": POSITIVE}
JOINT = {"structure": "joint"}


def crossed(errors):
    return [
        (label, shape, effects, errors[label], {})
        for shape, effects, label in itertools.product(SHAPES, EFFECTS, errors)
    ]


# By table, each design's label, shape, effects, and arguments for the data and for the test.
TABLES = {
    "size": crossed(NULLS),
    "power": crossed(ALTERNATIVES),
    "variants": [
        ("spread 0.5", (20, 20), "none", {"entity_scale": 0, **UNEQUAL}, {}),
        ("spread 0.5", (20, 20), "time", {"entity_scale": 0, **UNEQUAL}, {}),
        ("spread 0.5", (20, 20), "random", UNEQUAL, {}),
        ("spread 1", (5, 200), "two-way", NULLS["spread 1"], {}),
        (
            "spread 1, equal means",
            (48, 17),
            "two-way",
            NULLS["spread 1"],
            {"period_means": "equal"},
        ),
        ("20% missing", (20, 30), "two-way", {"missing": 0.2, **UNEQUAL}, {}),
        ("20% missing, AR(0.6)", (20, 30), "two-way", {"missing": 0.2, "ar": 0.6, **UNEQUAL}, {}),
        (
            "lagged outcome 0.6",
            (48, 17),
            "two-way",
            {"lagged_outcome": 0.6, **UNEQUAL},
            {"lags": 1},
        ),
        ("permutation", (48, 17), "entity", {}, {"calibration": "permutation"}),
        ("permutation, AR(0.6)", (48, 17), "entity", {"ar": 0.6}, {"calibration": "permutation"}),
        ("AR(0.6)", (150, 17), "entity", {"ar": 0.6}, {}),
        ("AR(0.75)", (48, 17), "entity", {"ar": 0.75}, {}),
        ("AR(0.9)", (48, 17), "entity", {"ar": 0.9}, {}),
        ("AR(0.9), one lag", (48, 17), "entity", {"ar": 0.9, "coef": []}, {"lags": 1}),
        ("equal variances", (3, 200), "entity", {}, {}),
    ],
    "families": [
        (f"{name}, {label}", (10, 20), "entity", data, test)
        for name, test in {
            "joint Gaussian": JOINT,
            "joint Clayton": {"copula": ClaytonCopula(), **JOINT},
            "pairwise Gaussian": {},
            "pairwise Clayton": {"copula": ClaytonCopula()},
            "pairwise Frank": {"copula": FrankCopula()},
            "pairwise Plackett": {"copula": PlackettCopula()},
        }.items()
        for label, data in {"null": UNEQUAL, "Clayton 0.2": TAILS}.items()
    ],
}


def pvalues(shape, effects, data, test, n_resamples, rng):
    """Return one panel's p-values, in the order of the tables' columns."""
    time_scale = float(effects in ("time", "two-way"))
    X, y = make_panel_regression(*shape, time_scale=time_scale, random_state=rng, **data)
    ours = WaldIndependenceTest(effects=effects, n_resamples=n_resamples, entity=0, time=1, **test)
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):  # It is on trial.
        paper = clone(ours).set_params(calibration="asymptotic").fit(X, y)
    ours.set_params(random_state=rng).fit(X, y)
    any_pair = np.nanmin(getattr(ours, "pair_pvalues_", ours.pvalue_))
    return [ours.pvalue_, any_pair, paper.pvalue_, ours.cd_test_.pvalue, ours.lm_test_.pvalue]


def tabulate(name, options):
    rows, start = [], time.process_time()
    for number, (label, shape, effects, data, test) in enumerate(TABLES[name]):
        results = replicate(
            options,
            f"{name}: {label}, {shape}, {effects}",
            [list(TABLES).index(name), number],
            partial(pvalues, shape, effects, data, test, options.n_resamples),
        )
        rows.append([label, *shape, effects, *(100 * np.mean(np.array(results) <= LEVEL, axis=0))])
    title = (
        f"{name}: % rejected of {options.replications} panels, {options.n_resamples} resamples "
        f"each ({time.process_time() - start:.0f} CPU seconds)"
    )
    header = ["", "n", "T", "effects", "resampled", "any pair", "chi-squared", "CD", "scaled LM"]
    print_table(title, header, rows, digits=1)


def main():
    parser = simulation_parser(__doc__, replications=1000)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=["size", "power"])
    parser.add_argument(
        "--n-resamples",
        type=int,
        default=99,
        help="one less than a multiple of 20 keeps 5%% exact, or of 40 for the joint Gaussian",
    )
    options = parser.parse_args()
    for name in options.tables:
        tabulate(name, options)


if __name__ == "__main__":
    main()
