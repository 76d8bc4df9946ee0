"""How often PseudoMLE's 95% intervals hold the true parameter, for each family.

The two rank-corrected covariances get ranks. "known_margins" gets the true uniforms, and then
ranks, which shows what leaving out the correction costs.
"""

from functools import partial

from _common import print_table, run_study, simulation_parser
from sklearn.pipeline import make_pipeline

from skcopula import PseudoMLE, copulas
from skcopula.margins import EmpiricalMargins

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
    copulas.GumbelCopula(2.0, dim=10),
    copulas.JoeCopula(2.0, dim=10),
]


def parameters_of(truth):
    return {name: getattr(truth, name) for name in type(truth)().free_parameters().names}


def estimators(family):
    def on_ranks(covariance):
        return make_pipeline(EmpiricalMargins(), PseudoMLE(family, covariance=covariance))

    return {
        "rank": on_ranks("rank"),
        "rank_hessian": on_ranks("rank_hessian"),
        "known_margins": PseudoMLE(family, covariance="known_margins"),
        "known_margins on ranks": on_ranks("known_margins"),
    }


def main():
    parser = simulation_parser(__doc__, replications=1000)
    parser.add_argument("--rows", type=int, default=1000, help="rows per sample")
    options, rows = parser.parse_args(), []
    for number, truth in enumerate(TRUTHS):
        label = f"{type(truth).__name__.removesuffix('Copula')}, d = {truth.dim}"
        named, true = estimators(type(truth)()), parameters_of(truth)
        generate = partial(truth.sample, options.rows)
        study = run_study(options, label, [number], generate, named, truth=true)
        for name, value in true.items():
            rates = [study.statistics(kind)[name]["coverage"] for kind in named]
            rows.append([label, f"{name} = {value:g}", *rates])
    header = ["", "", *named]
    print_table(f"Coverage in {options.replications} samples of {options.rows} rows", header, rows)


if __name__ == "__main__":
    main()
