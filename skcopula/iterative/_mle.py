"""Maximum likelihood by sweeps over blocks of parameters."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from skcopula._core.sample import Sample
from skcopula._core.screening import check_no_twins, check_not_constant
from skcopula._utils.arguments import check_choice, check_count, check_number
from skcopula._utils.arrays import Array, BoolArray, Data, IntArray
from skcopula._utils.fitting import atomic, warn
from skcopula._utils.recording import own_warnings
from skcopula.copulas import GaussianCopula
from skcopula.exceptions import (
    BoundaryWarning,
    ConvergenceWarning,
    IdentificationWarning,
)
from skcopula.iterative._covariance import Inference, measure, step_inference
from skcopula.iterative._layout import Layout
from skcopula.iterative._penalties import Penalties
from skcopula.iterative._progress import begin, go_on, judge
from skcopula.iterative._scad import SCAD
from skcopula.joint import (
    JointModel,
    Likelihood,
    MarginChain,
    MarginTerm,
    fit_steps,
    hook,
    is_smooth,
    warn_if_short,
    warn_of_bounds,
    warn_of_clipping,
    warn_of_kink,
)

_COVARIANCES = {"sandwich": "sandwich", "hessian": "model-based", None: "not computed"}
# With fewer rows for each parameter, large-sample standard errors mean little.
_ROWS_PER_PARAMETER = 2


class IterativeMLE(JointModel):
    """Maximise the joint likelihood of margins and a copula, one block of parameters at a time.

    Step 1 maximises the margins' likelihood, and then the copula's. Each later step is a sweep
    that maximises the full likelihood over one block after another, so it never falls (Hautsch,
    Okhrin and Ristig, 2014). Every step is consistent, and the limit is the efficient estimate.

    Parameters
    ----------
    margins : transformer or Pipeline, default=ParametricMargins()
        Margins with a likelihood. A law that follows a filter is standardised.
    copula : Copula, default=GaussianCopula()
        Its parameters left None are estimated. Any object with ``free_parameters()``,
        ``with_parameters(dict)`` and ``logpdf(U)`` will do.
    blocks : {"column", "kind"} or list, default="column"
        "column" has a block for each column's equation and law, and "kind" one for each kind of
        parameter, such as all of A. The copula comes last, as one block. A list gives the names
        in each block, as `params` of `SCAD` does, and those left out form a last one.
    penalty : SCAD or list of SCAD, optional
        It acts in step 1. The parameters that reach their target stay there, and later steps
        estimate the others without it.
    max_iter : int, default=200
        The most steps, counting step 1.
    tol : float or None, default=1e-3
        The sweeps stop after one that raises the log-likelihood by less. With None, the estimate
        is that of exactly `max_iter` steps.
    covariance : {"sandwich", "hessian"} or None, default="sandwich"
        "sandwich" is robust, and "hessian" takes the model to be right. Both are for the number of
        steps taken, and cost two gradients per parameter. None leaves every error NaN.
    init : dict, optional
        Starting values for step 1, by the names of `params_`.
    warm_start : bool, default=False
        Whether `fit` builds on the last one. With the same data and model it goes on sweeping, up
        to `max_iter` steps in all. Otherwise step 1 starts from the last estimates, if the
        parameters are the same.
    verbose : int, default=0
        Whether to show progress bars.

    Attributes
    ----------
    margins_, copula_ : copies of `margins` and `copula` at the estimate
    params_, std_errors_ : dict
        The margins' parameters, then the copula's. The error is NaN on a bound or a target.
    covariance_ : ndarray of shape (n_params, n_params)
    covariance_type_ : str or None
    loglik_path_ : ndarray of shape (n_iter,)
        The full log-likelihood after each step.
    params_path_ : ndarray of shape (n_iter, n_params)
        The estimates after each step, in the order of `params_`.
    loglik_, aic_, bic_ : float
        The last log-likelihood, and the information criteria, which count the `support_`.
    spectral_radius_ : float
        The share of the distance to the limit that is left after a sweep, in the long run. It
        comes with the covariance.
    support_ : ndarray of bool, of shape (n_params,)
        False for the parameters that the penalty put on their target.
    alpha_ : dict
        The strength of the penalty on each parameter that has one.
    bias_ : dict
        The bias that the penalty of step 1 leaves in each estimate. It comes with the covariance.
    blocks_ : list of list of str
        The names in each block that was swept.
    converged_ : bool
        Whether every block found its maximum, and the sweeps met `tol` if there is one.
    n_iter_ : int
    warnings_ : list of str

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skcopula import SCAD
    >>> from skcopula.datasets import make_vmem_series
    >>> from skcopula.distributions import Weibull
    >>> from skcopula.margins import ParametricMargins, VMEMFilter
    >>> X = make_vmem_series(1000, 3, random_state=0).data
    >>> margins = make_pipeline(VMEMFilter(), ParametricMargins(Weibull()))
    >>> model = IterativeMLE(margins, penalty=SCAD()).fit(X)
    >>> bool(model.loglik_ > model.loglik_path_[0]), model.margins_[0].A_.shape
    (True, (3, 3))
    """

    def __init__(
        self,
        margins: Any = None,
        copula: Any = None,
        *,
        blocks: str | Sequence[str | Sequence[str]] = "column",
        penalty: SCAD | Sequence[SCAD] | None = None,
        max_iter: int = 200,
        tol: float | None = 1e-3,
        covariance: str | None = "sandwich",
        init: Mapping[str, float] | None = None,
        warm_start: bool = False,
        verbose: int = 0,
    ) -> None:
        self.margins = margins
        self.copula = copula
        self.blocks = blocks
        self.penalty = penalty
        self.max_iter = max_iter
        self.tol = tol
        self.covariance = covariance
        self.init = init
        self.warm_start = warm_start
        self.verbose = verbose

    @property
    def _copula(self) -> Any:
        return GaussianCopula() if self.copula is None else self.copula

    @atomic
    def fit(self, X: Data, y: None = None, exog: Data = None) -> Self:
        """Estimate the margins and the copula. `exog` holds the margins' covariates."""
        check_count("max_iter", self.max_iter)
        if self.tol is not None:
            check_number("tol", self.tol, 0)
        if self.covariance is not None:
            check_choice("covariance", self.covariance, _COVARIANCES)
        check_choice("warm_start", self.warm_start, [False, True])
        notes: list[str] = []
        data = self._read_training(X, y, exog, notes)
        check_not_constant(data)
        check_no_twins(data, notes)
        margins = _fit_starts(self.margins, data, notes)
        model = Likelihood.joining(margins, self._copula, margins.start, "IterativeMLE")
        layout = Layout.of(model)
        blocks = layout.blocks(self.blocks, model.names)
        penalties = Penalties.read(self.penalty, model, layout)

        last = getattr(self, "_state", None) if self.warm_start else None
        state = begin(model, blocks, penalties, self.init, last, self.max_iter)
        penalties.alpha[:] = state["alpha"]
        self.support_ = ~penalties.reached(state["values"][0])
        blocks = [kept for block in blocks if (kept := block[self.support_[block]]).size]
        state = go_on(model, layout, blocks, state, self.max_iter, self.tol, bool(self.verbose))
        converged = judge(state, self.tol, notes)

        self._state, self.params_path_ = state, np.array(list(map(model.box.clip, state["values"])))
        values, names = self.params_path_[-1], model.names
        self._store_parts(*model.parts_at(values), data)
        bounded = model.on_bound(values) & self.support_
        warn_of_bounds(model, values, bounded, notes)
        warn_of_clipping(model, values, notes)
        for message, category in _troubles(self._chain, self.n_samples_).items():
            warn(message, category, notes)
        found = self._infer(model, values, self.support_ & ~bounded, blocks, notes)
        self._store_estimates(names, values, found.covariance, converged, notes)
        self.covariance_type_, self.spectral_radius_ = self.covariance, found.spectral_radius
        self.bias_ = dict(zip(names, found.bias.tolist(), strict=True))
        self.alpha_ = {names[k]: float(state["alpha"][k]) for k in penalties.positions}
        self.blocks_ = [[names[k] for k in block] for block in blocks]
        self.loglik_path_, self.n_iter_ = np.array(state["path"]), len(state["path"])
        self._store_likelihood(state["path"][-1], int(self.support_.sum()), self.n_samples_)
        return self

    def _infer(
        self,
        model: Likelihood,
        values: Array,
        free: BoolArray,
        blocks: list[IntArray],
        notes: list[str],
    ) -> Inference:
        positions, unknown = np.flatnonzero(free), Inference.unknown(len(values))
        if self.covariance is None or not positions.size:
            return unknown
        least = max(_ROWS_PER_PARAMETER * len(positions), 30)
        warn_if_short(self.n_samples_, len(positions), "parameters", notes, least)
        if not is_smooth(model, notes):
            return unknown
        if (at := measure(model, values, self.support_, free, bool(self.verbose))) is None:
            warn_of_kink(notes)
            return unknown
        penalty, n_steps = self.n_samples_ * self._state["slopes"], len(self._state["path"])
        robust = self.covariance == "sandwich"
        return step_inference(at, model.names, blocks, penalty, n_steps, robust, notes)

    def _summary_facts(self) -> dict[str, Any]:
        facts = super()._summary_facts() | {
            "Steps": f"{self.n_iter_}, over {len(self.blocks_)} blocks",
            **self._likelihood_facts(),
            "Covariance": _COVARIANCES[self.covariance_type_],
        }
        if np.isfinite(self.spectral_radius_):
            facts["Spectral radius"] = f"{self.spectral_radius_:.4f}"
        if self.alpha_:
            facts["On target"] = f"{np.sum(~self.support_)} of {len(self.alpha_)} penalised"
            errors = self.std_errors_.items()
            if sizes := [abs(self.bias_[name]) / error for name, error in errors if error > 0]:
                facts["Largest bias"] = f"{max(sizes):.2g} standard errors"
        return facts


def _fit_starts(margins: Any, sample: Sample, notes: list[str]) -> MarginTerm:
    """Fit each step by its own rule. These are only starts, so pass on only what the data cause."""
    with own_warnings() as caught:
        term = fit_steps(margins, sample)
    of_estimates = (BoundaryWarning, ConvergenceWarning, IdentificationWarning)
    of_dynamics = _troubles(term.chain, len(sample.values))
    for message, category in dict.fromkeys(caught):
        if not (issubclass(category, of_estimates) or message in of_dynamics):
            warn(message, category, notes)
    return term


def _troubles(chain: MarginChain, n_rows: int) -> dict[str, type[Warning]]:
    return dict(each for step in chain.steps for each in hook(step, "_troubles")(n_rows).items())
