"""Table 5.2 of Hautsch, Okhrin and Ristig (2014): a sparse VMEM with 15 series and 500 rows.

Each sample has a design of its own, with 30 links among the 210 entries off the diagonal of A. A
relative error is a sum of absolute errors, over that of the margins' unpenalised estimate.
"""

from functools import partial

import numpy as np
from _common import beside, print_table, replicate, simulation_parser
from hautsch_models import vmem_model

from skcopula import SCAD
from skcopula.datasets import make_vmem_series

STEPS = (1, 2, 4, 11)
PUBLISHED = {
    "A off the diagonal": (0.35, 0.34, 0.32, 0.31),
    "omega, diagonals of A and B": (None, 0.88, 0.82, 0.80),
    "shapes": (None, 0.60, 0.46, 0.43),
}


def absolute_errors(fit, design):
    """Return the sum over each group of PUBLISHED (rows) after each step (columns)."""
    size = len(design.omega)
    # Equation by equation: omega, the row of A and the entry of B. The shapes follow.
    table = np.column_stack([design.omega, design.A, design.B.diagonal()])
    is_link = np.pad(~np.eye(size, dtype=bool), [(0, 0), (1, 1)]).ravel()
    errors = np.abs(fit.params_path_[:, : table.size + size] - np.append(table, design.shapes))
    own, shapes = np.hsplit(errors, [table.size])
    return np.array([own[:, is_link].sum(1), own[:, ~is_link].sum(1), shapes.sum(1)])


def experiment(rules, rng):
    design, result = make_vmem_series(random_state=rng), {}
    model = vmem_model(max_iter=1, tol=None, covariance=None)
    unpenalised = absolute_errors(model.fit(design.data), design)
    off = ~np.eye(len(design.A), dtype=bool)
    for rule in rules:
        model.set_params(penalty=SCAD(rule), max_iter=max(STEPS)).fit(design.data)
        found, true = model.margins_[0].A_[off] > 0, design.A[off] > 0
        result[rule] = {
            "errors": (absolute_errors(model, design) / unpenalised)[:, np.subtract(STEPS, 1)],
            "counts": [np.sum(found == true), np.sum(found & true), np.sum(found & ~true)],
        }
    return result


def main():
    parser = simulation_parser(__doc__, replications=40)
    parser.add_argument("--rules", nargs="+", default=["bic", "holdout"], help="SCAD's alpha")
    options = parser.parse_args()
    results = replicate(options, "VMEM", [], partial(experiment, options.rules))
    counts, errors = [], []
    for rule in options.rules:
        own = np.array([result[rule]["counts"] for result in results])
        counts.append([rule, *(f"{np.median(c):g} ({c.min()} to {c.max()})" for c in own.T)])
        medians = np.median([result[rule]["errors"] for result in results], axis=0)
        for (group, theirs), ours in zip(PUBLISHED.items(), medians, strict=True):
            errors.append([f"{rule}: {group}", *map(partial(beside, digits=2), ours, theirs)])
    header = ["", "right, of 210 [169]", "links found, of 30", "false links"]
    print_table("Entries off the diagonal of A: median (range)", header, counts)
    print_table("Median relative errors [published]", ["", *(f"h = {h}" for h in STEPS)], errors)


if __name__ == "__main__":
    main()
