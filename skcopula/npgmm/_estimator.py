"""Varying coefficients with instruments, from two samples or one."""

from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skcopula._core.frames import Frame
from skcopula._core.labels import hold_to_columns
from skcopula._core.tables import read_aligned
from skcopula._utils.arguments import check_choice
from skcopula._utils.arrays import Array, Data
from skcopula._utils.fitting import atomic, warn
from skcopula._utils.pickles import Storable
from skcopula._utils.searches import refuse_score
from skcopula._utils.seeds import Seed
from skcopula.exceptions import DataWarning, IdentificationWarning
from skcopula.npgmm._bandwidth import METHODS, cross_validate, given_bandwidth, rule_of_thumb
from skcopula.npgmm._curves import WEAK_F
from skcopula.npgmm._distribution_test import distribution_test
from skcopula.npgmm._kernels import KERNELS
from skcopula.npgmm._local_fit import Smoother
from skcopula.npgmm._matching import surrogate
from skcopula.npgmm._outcome import read_outcome
from skcopula.npgmm._prediction import fitted_values
from skcopula.npgmm._results import CurvesMixin
from skcopula.npgmm._roles import Roles, Variables
from skcopula.npgmm._samples import Samples, screen

_REJECTION_LEVEL = 0.01


class TwoSampleNPGMM(CurvesMixin, RegressorMixin, Storable):
    """Estimate y = x b(z1) + u by local linear GMM, where y and x may be in different samples.

    This is the estimator of Liu (2014, chapter 1). Stack the samples as `pandas.concat` does: `y`
    is NaN in one, and the columns `endog` in the other. A row may have both, and if all do, it is
    the one-sample estimator of Cai and Li (2008).

    Parameters
    ----------
    endog : column or list of columns, default=0
        The endogenous regressors, by label or position. It may be empty.
    smooth : column or list of columns, default=1
        The variables z1 on which the coefficients depend: numbers, continuous or discrete.
    instruments : column or list of columns, optional
        The excluded instruments. By default every column without another part.
    controls : column or list of columns, optional
        Exogenous regressors. Their coefficients vary too.
    fit_intercept : bool, default=True
    bandwidth : {"cv", "loo", "rule"}, float or array-like, default="cv"
        "cv" leaves one out of a sample made by matching on z, and "loo" out of the rows with y
        themselves. "rule" is ``sd * n ** (-1 / (4 + n_smooth))``. Numbers are in the units of
        `smooth`: one for all, a pair for the samples with y and with endog, or a nested list
        such as ``[[2.0, 0.1]]`` with one for each column of `smooth`, in one row or two.
    kernel : str, default="epanechnikov"
        Or "gaussian", "uniform", "triangular", "biweight", "triweight", "tricube" or "cosine".
        Each has unit variance.
    weighting : {"2sls", "identity"}, default="2sls"
        "identity" is Liu's equation 9. It is less precise, and needs the instruments and z1 to
        have the same distribution in both samples.
    categorical : column or list of columns, optional
        Instruments and controls whose numbers are codes, to be replaced by dummies. Those that
        hold text or have a categorical type are replaced anyway.
    bias_correction : "auto" or bool, default="auto"
        Whether intervals and p-values allow for smoothing bias. "auto" does so unless `bandwidth`
        is given in numbers. Set it to True if a search chooses among numbers.
    random_state : int, Generator or RandomState, optional
        For uniform bands. The fit draws nothing.
    n_jobs : int, optional
        Threads for the local fits. They help with large samples only.
    verbose : int, default=0
        Whether cross-validation shows its progress.

    Attributes
    ----------
    bandwidth_ : ndarray of shape (2, n_smooth)
        For the sample with y, and for that with endog.
    cv_results_ : dict or None
        Each "bandwidth" that cross-validation tried, and its mean squared "loss".
    coef_names_, smooth_names_ : list of str
    points_ : ndarray of shape (n_points, n_smooth)
        The distinct quartiles of z1, at which `summary` reports by default.
    params_, std_errors_ : dict
        The coefficients at `points_`, under names such as ``educ[age=30]``.
    covariance_ : ndarray of shape (n_params, n_params)
        In the order of `params_`.
    distribution_test_ : TestResult or None
        Whether z1 has one distribution in both samples. None if there are not two to compare.
    bias_correction_ : bool
    converged_ : bool
        Always True, since the estimates have a closed form.
    warnings_ : list of str
        What the fit warned of.
    model_ : dict
        The training rows and settings, from which each local fit is made on demand.

    Examples
    --------
    >>> from skcopula.datasets import make_two_samples
    >>> data = make_two_samples(5000, random_state=0)
    >>> fit = TwoSampleNPGMM(endog=0, smooth=1, instruments=2).fit(data.X, data.y)
    >>> fit.coef([-1, 0, 1])[:, 1].round()
    array([1., 2., 3.])
    """

    def __init__(
        self,
        endog: Any = 0,
        smooth: Any = 1,
        instruments: Any = None,
        *,
        controls: Any = None,
        fit_intercept: bool = True,
        bandwidth: Any = "cv",
        kernel: str = "epanechnikov",
        weighting: str = "2sls",
        categorical: Any = None,
        bias_correction: bool | str = "auto",
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.endog = endog
        self.smooth = smooth
        self.instruments = instruments
        self.controls = controls
        self.fit_intercept = fit_intercept
        self.bandwidth = bandwidth
        self.kernel = kernel
        self.weighting = weighting
        self.categorical = categorical
        self.bias_correction = bias_correction
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    @atomic
    def fit(self, X: Data, y: Data) -> Self:
        """Choose the bandwidth, and estimate the coefficients at the quartiles of z1."""
        check_choice("kernel", self.kernel, KERNELS)
        check_choice("weighting", self.weighting, ["2sls", "identity"])
        check_choice("fit_intercept", self.fit_intercept, [True, False])
        check_choice("bias_correction", self.bias_correction, ["auto", True, False])
        table, notes = self._read(X, reset=True), list[str]()
        outcome = read_outcome(y, table)
        roles = Roles.assign(table, self.get_params(deep=False))
        variables = roles.read(table)
        if not roles.endog and np.isnan(outcome).any():
            row = table.row(np.isnan(outcome))
            raise ValueError(f"y is NaN in row {row}, but endog is empty. Drop such rows.")
        screen(variables, outcome, roles, table, notes)
        samples = Samples.of(variables, outcome, roles.intercept)

        named = isinstance(self.bandwidth, str) and self.bandwidth in METHODS
        self.model_ = {
            "roles": roles._asdict(),
            "samples": samples._asdict(),
            "kernel": self.kernel,
            "weighting": self.weighting,
            "method": self.bandwidth if named else None,
        }
        self.coef_names_ = roles.regressor_names(table.names)
        self.smooth_names_ = [table.names[position] for position in roles.smooth]
        if self.coef_names_.count("intercept") > 1:
            raise ValueError("A regressor is named 'intercept', like the constant. Rename it.")
        self.bandwidth_, self.cv_results_ = self._choose_bandwidth(samples, notes)
        self.bias_correction_ = (
            named if self.bias_correction == "auto" else bool(self.bias_correction)
        )
        self.distribution_test_ = distribution_test(samples, self.smooth_names_)
        if self.weighting == "identity":
            self._check_comparable(notes)

        quartiles = np.quantile(samples.smooth, [0.25, 0.5, 0.75], axis=1, method="nearest")
        self.points_ = np.unique(quartiles, axis=0)
        curves, names = self._stages(self.points_, notes)[0], self._names(self.points_)
        self.params_ = dict(zip(names, curves.values.T.ravel().tolist(), strict=True))
        self.std_errors_ = dict(zip(names, curves.errors.T.ravel().tolist(), strict=True))
        self.covariance_ = curves.covariance(across_curves=True)
        self.converged_, self.warnings_ = True, notes
        return self

    def predict(self, X: Data) -> Array:
        """Return x b(z1) for each row, with E[x | z] for x where `endog` is NaN.

        A row that the training data cannot reach is NaN, with a warning.
        """
        check_is_fitted(self)
        table = self._read(X)
        variables = Roles(**self.model_["roles"]).read(table)
        values, weak = fitted_values(
            self._smoother(), variables, self._endog(), "predict", self.n_jobs
        )
        if np.isnan(values).any():
            warn(_unreached(np.isnan(values), table, "are NaN"), DataWarning)
        if weak.any():
            message = (
                f"The instruments are weak near {weak.sum()} row(s), such as {table.row(weak)}: "
                f"first-stage F is below {WEAK_F}, so their predictions are unreliable."
            )
            warn(message, IdentificationWarning)
        return values

    def score(self, X: Data, y: Data, sample_weight: Data = None) -> float:
        """Return the R squared of E[x | z] b(z1) for `y`, over the rows that have `y`.

        It never uses x itself, which would reward the bias of least squares. A row that cannot be
        predicted counts as if guessed by a random training value, with a warning.
        """
        check_is_fitted(self)
        table = self._read(X)
        outcome, variables = read_outcome(y, table), Roles(**self.model_["roles"]).read(table)
        weights = np.ones(len(outcome))
        if sample_weight is not None:
            weights = read_aligned(sample_weight, "sample_weight").values.ravel()
            if len(weights) != len(outcome) or (weights < 0).any():
                raise ValueError("sample_weight must have a number of 0 or more for each row of X.")
        scored = ~np.isnan(outcome) & (weights > 0)
        if scored.sum() < 2:
            return refuse_score(
                f"score needs at least 2 rows with y, and got {scored.sum()}. Split stacked "
                "samples with cv=TwoSampleKFold(), which puts both in every fold."
            )
        without_x = variables._replace(has_x=np.zeros(len(outcome), dtype=bool))
        smoother, rows = self._smoother(), Variables._make(part[..., scored] for part in without_x)
        values = np.zeros(len(outcome))
        values[scored] = fitted_values(smoother, rows, self._endog(), "score", self.n_jobs)[0]
        failed = np.isnan(values)
        if failed.any():
            warn(_unreached(failed, table, "count as random guesses"), DataWarning)
            values[failed] = outcome[failed] + np.sqrt(smoother.samples.blind_loss(outcome[failed]))
        return float(r2_score(outcome[scored], values[scored], sample_weight=weights[scored]))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.regressor_tags.poor_score = True  # It fits well only if the columns suit their parts.
        return tags

    def _read(self, X: Data, reset: bool = False) -> Frame:
        table = Frame(X)
        hold_to_columns(self, table.data, table.names, reset)
        return table

    def _choose_bandwidth(
        self, samples: Samples, notes: list[str]
    ) -> tuple[Array, dict[str, Array] | None]:
        method = self.model_["method"]
        if method is None:
            return given_bandwidth(self.bandwidth, len(samples.spread)), None
        rule = rule_of_thumb(samples, self.weighting)
        if method == "rule":
            return rule, None
        rows = surrogate(samples, self._endog()) if method == "cv" else samples
        smoother = Smoother(rows, rule, self.kernel, self.weighting)
        return cross_validate(smoother, self.n_jobs, self.verbose, notes)

    def _check_comparable(self, notes: list[str]) -> None:
        """Warn if the samples' local averages, which equation 9 equates, have different limits."""
        test, remedy = self.distribution_test_, "which biases weighting='identity'. Use '2sls'."
        if test is not None and test.pvalue < _REJECTION_LEVEL:
            names = ", ".join(self.smooth_names_)
            message = f"The samples differ in their distribution of {names} (p = {test.pvalue:.2g})"
            warn(f"{message}, {remedy}", DataWarning, notes)
        if (self.bandwidth_[0] != self.bandwidth_[1]).any():
            warn(f"The samples have different bandwidths, {remedy}", DataWarning, notes)


def _unreached(failed: Any, table: Frame, outcome: str) -> str:
    return (
        f"{failed.sum()} row(s), such as {table.row(failed)}, have too few training rows nearby or "
        f"a label that the fit did not see, so their predictions {outcome}. Widen the bandwidth."
    )
