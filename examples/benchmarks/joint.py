"""Time the estimators that share one likelihood, on GARCH margins with Student t innovations.

The baseline is IterativeMLE. The data are 1000 rows of 5 series with a Gaussian copula.
"""

import warnings
from functools import partial

import numpy as np
from _timing import best_time, one_thread
from sklearn.pipeline import make_pipeline

from skcopula import QMLE, FullMLE, IterativeMLE
from skcopula.copulas import GaussianCopula
from skcopula.datasets import make_copula_returns
from skcopula.distributions import StudentT
from skcopula.exceptions import BoundaryWarning
from skcopula.margins import GARCHFilter, ParametricMargins


class Subclass(GARCHFilter):
    """Changes nothing, and so keeps the analytic derivatives."""


class OwnTransform(GARCHFilter):
    """Replaces the map, and so is differentiated numerically."""

    def transform(self, X, exog=None):
        return super().transform(X, exog)


def margins(kind=GARCHFilter):
    return make_pipeline(kind(), ParametricMargins(StudentT()))


def main():
    X = make_copula_returns(1000, 5, copula=GaussianCopula(0.5), random_state=0)
    estimators = {
        "IterativeMLE": IterativeMLE(margins()),
        "FullMLE": FullMLE(margins()),
        "QMLE": QMLE(margins()),
        "IterativeMLE, empty subclass": IterativeMLE(margins(Subclass)),
        "IterativeMLE, own transform": IterativeMLE(margins(OwnTransform)),
    }
    # Taking turns keeps a slow spell of the machine from falling on one estimator.
    rounds = [[best_time(partial(e.fit, X), 1) for e in estimators.values()] for _ in range(3)]
    seconds = dict(zip(estimators, np.min(rounds, axis=0), strict=True))
    for label, taken in seconds.items():
        ratio, loglik = taken / seconds["IterativeMLE"], estimators[label].loglik_
        print(f"{label:30} {taken:5.2f} s {ratio:5.2f} times, log-likelihood {loglik:.3f}")


if __name__ == "__main__":
    with one_thread(), warnings.catch_warnings(action="ignore", category=BoundaryWarning):
        main()
