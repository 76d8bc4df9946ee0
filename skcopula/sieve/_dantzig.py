"""The sieve estimator with an adaptive Dantzig selector on its weights (Liu 2014, chapter 2)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from skcopula._utils.arguments import check_choice, check_number
from skcopula._utils.arrays import Array
from skcopula._utils.seeds import Seed
from skcopula.sieve._estimator import CRITERIA, SieveMLE
from skcopula.sieve._profile import Profile, SieveFit

# Times the number of rows. At 1, a weight of its pilot's size costs what the AIC charges for it.
_TOLERANCES = np.geomspace(0.03, 100, 12)


class DantzigSieveMLE(SieveMLE):
    """A `SieveMLE` that also drops the weights which add little.

    It maximises the mean log-likelihood less r * sum(w / pilot), where the pilot is the SieveMLE.
    At the solution, each weight's score is bounded by r / pilot, as in the adaptive Dantzig
    selector. At least as many weights remain as the longest axis has cells.

    Parameters
    ----------
    tolerance : "aic", "bic" or float, default="aic"
        r. Zero gives the SieveMLE; a criterion chooses among `tolerances`.
    refit : bool, default=True
        Whether to maximise again over the weights that remain, without the penalty.
    tolerances : sequence of float, optional
        The path to follow. For a criterion, the default runs from 0.03 to 100 over the number of
        rows, and stops when no further weight can go. Zero is always on the path.
    random_state, n_jobs, verbose
        For the bootstrap.
    margins, order, max_order, covariance, n_bootstrap, init, max_iter, tol
        As for `SieveMLE`. The order is chosen for the pilot. The bootstrap repeats the selection
        of weights. The other covariances are the pilot's, plus the outer product of the estimate's
        distance from the pilot's.

    Attributes
    ----------
    tolerance_ : float
    path_ : dict of ndarray
        An entry per tolerance in each of "tolerance", "weights" (before any refit), "n_weights",
        "params", "loglik", "aic" and "bic" (after it). The other attributes are SieveMLE's.

    Examples
    --------
    >>> import numpy as np
    >>> from skcopula.copulas import BernsteinCopula
    >>> U = BernsteinCopula(np.eye(3) / 3).sample(2000, random_state=0)
    >>> DantzigSieveMLE(order=3, tolerance="bic").fit(U).support_.astype(int)
    array([[1, 0, 0],
           [0, 1, 0],
           [0, 0, 1]])
    """

    def __init__(
        self,
        margins: Any = None,
        *,
        order: str | int | Sequence[int] = "aic",
        tolerance: str | float = "aic",
        refit: bool = True,
        tolerances: Sequence[float] | None = None,
        max_order: int = 64,
        covariance: str | None = "sandwich",
        n_bootstrap: int = 200,
        init: Mapping[str, float] | None = None,
        max_iter: int = 100,
        tol: float = 1e-3,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        super().__init__(
            margins,
            order=order,
            max_order=max_order,
            covariance=covariance,
            n_bootstrap=n_bootstrap,
            init=init,
            max_iter=max_iter,
            tol=tol,
            random_state=random_state,
            n_jobs=n_jobs,
            verbose=verbose,
        )
        self.tolerance = tolerance
        self.refit = refit
        self.tolerances = tolerances

    def _check_arguments(self) -> None:
        super()._check_arguments()
        check_choice("refit", self.refit, [False, True])
        if isinstance(self.tolerance, str):
            check_choice("tolerance, unless a number,", self.tolerance, CRITERIA)
        else:
            check_number("tolerance", self.tolerance, 0, ends="[)")
        for tolerance in [] if self.tolerances is None else np.ravel(self.tolerances).tolist():
            check_number("tolerances", tolerance, 0, ends="[)")

    def _path_tolerances(self) -> Array:
        path = np.ravel([] if self.tolerances is None else self.tolerances)
        if not isinstance(self.tolerance, str):
            path = np.append(path, self.tolerance)
        elif self.tolerances is None:
            path = _TOLERANCES / self.n_samples_
        return np.unique(np.append(path, 0.0))

    def _select_weights(self, profile: Profile, unrestricted: SieveFit) -> SieveFit:
        tolerances, shrunk, fits = self._path_tolerances(), [unrestricted], [unrestricted]
        may_stop = isinstance(self.tolerance, str) and self.tolerances is None
        for tolerance in tolerances[1:]:
            if may_stop and shrunk[-1].n_weights == max(unrestricted.order):
                break
            shrunk.append(_penalised(profile, unrestricted, tolerance, shrunk[-1]))
            same_support = np.array_equal(
                shrunk[-2].weights.values > 0, shrunk[-1].weights.values > 0
            )
            fits.append(
                fits[-1] if self.refit and same_support else self._finish(profile, shrunk[-1])
            )

        self.path_ = {
            "tolerance": tolerances[: len(fits)],
            "weights": np.array([fit.weights.values.reshape(fit.order) for fit in shrunk]),
            "n_weights": np.array([fit.n_weights for fit in fits]),
            "params": np.array([profile.margins.box.decode(fit.point) for fit in fits]),
            "loglik": np.array([fit.loglik for fit in fits]),
            **{kind: np.array([fit.criterion(kind) for fit in fits]) for kind in CRITERIA},
        }
        if isinstance(self.tolerance, str):
            chosen = int(self.path_[self.tolerance].argmin())
        else:
            chosen = int(np.searchsorted(tolerances, self.tolerance))
        self.tolerance_ = float(tolerances[chosen])
        return fits[chosen]._replace(converged=all(fit.converged for fit in shrunk + fits))

    def _finish(self, profile: Profile, shrunk: SieveFit) -> SieveFit:
        if not self.refit:
            return shrunk
        return profile.fit(shrunk.order, np.where(shrunk.weights.values > 0, 0.0, np.inf), shrunk)

    def _repeat(self, profile: Profile, start: SieveFit) -> SieveFit:
        pilot = super()._repeat(profile, start)
        if not self.tolerance_:
            return pilot
        return self._finish(profile, _penalised(profile, pilot, self.tolerance_, pilot))

    def _summary_facts(self) -> dict[str, Any]:
        return {**super()._summary_facts(), "Tolerance": self.tolerance_}


def _penalised(profile: Profile, pilot: SieveFit, tolerance: float, start: SieveFit) -> SieveFit:
    with np.errstate(divide="ignore"):
        return profile.fit(pilot.order, tolerance / pilot.weights.values, start)
