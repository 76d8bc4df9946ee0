"""Record what this version promises: its signatures, a pickle of each estimator, and a study.

Run `python -m tests.releases.record`. It overwrites nothing: until a version is released, delete
its three files and record it anew. The records of released versions stay as they are.
"""

import importlib
import inspect
import io
import json
import pickle
import pkgutil
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.pipeline import make_pipeline

import skcopula
from skcopula import copulas, datasets, distributions, margins
from skcopula.model_selection import monte_carlo

FOLDER = Path(__file__).parent


class PublicUnpickler(pickle.Unpickler):
    """Refuses a pickle that names a private part of skcopula, which a refactoring could move."""

    @classmethod
    def loads(cls, stored):
        return cls(io.BytesIO(stored)).load()

    def find_class(self, module, name):
        assert not (module.startswith("skcopula") and "._" in f"{module}.{name}"), (module, name)
        return super().find_class(module, name)


def public_signatures():
    """Map each public function, class and method to its arguments' names and kinds."""
    names = [module.name for module in pkgutil.iter_modules(skcopula.__path__, "skcopula.")]
    signatures = {}
    for module in map(importlib.import_module, ["skcopula", *names]):
        for name in getattr(module, "__all__", []):
            member, path = getattr(module, name), f"{module.__name__}.{name}"
            signatures[path] = _arguments(member)
            if not isinstance(member, type) or member.__module__ != module.__name__:
                continue
            for method, function in inspect.getmembers(member, inspect.isroutine):
                if method[0] != "_" and "skcopula" in str(getattr(function, "__module__", "")):
                    signatures[f"{path}.{method}"] = _arguments(function)
    return signatures


def _arguments(member):
    if isinstance(member, type) and issubclass(member, Warning):
        return ""
    parameters = inspect.signature(member).parameters.values()
    return " ".join(
        p.name if p.kind == p.POSITIONAL_OR_KEYWORD else f"*{p.name}" for p in parameters
    )


def models():
    """Return (estimator, its arguments of `fit`) for every estimator, copula and margin.

    The tests refit old pickles to the data at their position, so add new models at the end.
    """
    U = copulas.FrankCopula(5, dim=3).sample(150, random_state=0)
    X, Z = -np.log1p(-U), np.linspace(0, 1, 150) ** 2
    quick = {"n_simulations": 2, "n_bootstrap": 20, "random_state": 0}
    gamma = margins.ParametricMargins(distributions.Gamma(), shared=True)
    laws = [
        distributions.LogNormal(),
        distributions.Weibull(),
        distributions.ScipyDistribution("fisk", loc=0),
    ]
    on_ranks = [
        skcopula.SMM(**quick),
        skcopula.DantzigSieveMLE(order=2),
        skcopula.PseudoMLE(copulas.StudentCopula(df=5)),
        skcopula.PseudoMLE(copulas.VineCopula()),
        *(
            skcopula.PseudoMLE(getattr(copulas, f"{family}Copula")())
            for family in ("Clayton", "Gumbel", "Joe", "Frank", "AMH", "Independence")
        ),
    ]
    on_data = [
        skcopula.CopulaModel(make_pipeline(margins.GARCHFilter(), margins.EmpiricalMargins())),
        skcopula.CopulaModel(
            make_pipeline(margins.ARFilter(), margins.ParametricMargins(distributions.SkewT()))
        ),
        skcopula.QMLE(margins.ParametricMargins(laws)),
        skcopula.ImprovedQMLE(gamma),
        skcopula.FullMLE(gamma, copulas.GaussianCopula()),
        skcopula.SieveMLE(margins.ParametricMargins(distributions.Exponential()), order=3),
        skcopula.IterativeMLE(
            make_pipeline(margins.VMEMFilter(), margins.ParametricMargins(distributions.Weibull())),
            copulas.GaussianCopula(),
            max_iter=2,
        ),
        skcopula.IterativeGLS(penalty=skcopula.SCAD()),
    ]
    pairs = [skcopula.PseudoMLE(copulas.FGMCopula()), skcopula.PseudoMLE(copulas.PlackettCopula())]
    samples = datasets.make_two_samples(200, random_state=0)
    panel = dict(zip("Xy", datasets.make_panel_regression(4, 30, random_state=0), strict=True))
    wald = partial(skcopula.WaldIndependenceTest, entity=0, time=1, n_resamples=19, random_state=0)
    return [
        (
            skcopula.FactorCovariateSMM(factor_filter=margins.LogAbs(), **quick),
            {"X": U, "factors": Z},
        ),
        *(
            (estimator, {"X": data})
            for group, data in [(on_ranks, U), (on_data, X), (pairs, U[:, :2])]
            for estimator in group
        ),
        (skcopula.TwoSampleNPGMM(), {"X": samples.X, "y": samples.y}),
        (wald(), panel),
        (wald(structure="joint", effects="random"), panel),
    ]


def run_study(path):
    """Run a small study, or resume it."""
    truth = copulas.ClaytonCopula(2.0, dim=2)
    estimator = skcopula.PseudoMLE(copulas.ClaytonCopula())
    generate = partial(truth.sample, 100)
    return monte_carlo(generate, estimator, 3, truth={"theta": 2}, save=path, random_state=0)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # The models need not suit these data.
    stem = FOLDER / skcopula.__version__
    stored = []
    for model, arguments in models():
        X, method = arguments["X"][:5], "predict" if "y" in arguments else "score_samples"
        model.fit(**arguments)
        stored.append((model, X, dict(model.params_), method, getattr(model, method)(X)))
    with open(f"{stem}.pickle", "xb") as file:
        pickle.dump(stored, file, protocol=5)
    with open(f"{stem}.json", "x") as file:
        promised = {
            "signatures": public_signatures(),
            "study": run_study(f"{stem}.jsonl").statistics(),
        }
        json.dump(promised, file, indent=0, sort_keys=True)
