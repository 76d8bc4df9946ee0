"""The copula test of cross-sectional independence of Huang, Kao and Urga (2007)."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from scipy import linalg
from sklearn.utils import Tags

from skcopula._utils.arguments import check_choice, check_count, check_repeats
from skcopula._utils.arrays import Array, BoolArray, Data, IntArray
from skcopula._utils.fitting import atomic
from skcopula._utils.pickles import Storable
from skcopula._utils.seeds import Seed
from skcopula.copulas import GaussianCopula, as_copula
from skcopula.inference import TestResult
from skcopula.panel import _calibration, _screening
from skcopula.panel._fitted import FittedPanelMixin
from skcopula.panel._pair_kernels import KINDS
from skcopula.panel._panel import Panel, is_long, read_long, read_wide
from skcopula.panel._regression import effects_to_test, fit_regression
from skcopula.panel._resampling import Resampler
from skcopula.panel._structures import Joint, Pairwise
from skcopula.panel._wald import Hypothesis

_CHOICES = {
    "structure": ("pairwise", "joint"),
    "effects": ("none", "entity", "time", "two-way", "random"),
    "calibration": ("shift", "permutation", "asymptotic"),
    "covariance": tuple(KINDS),
    "period_means": ("auto", "weighted", "equal"),
}


class WaldIndependenceTest(FittedPanelMixin, Storable):
    """Test whether the errors of a panel regression are independent across units.

    It fits y_it = x_it' beta + mu_i + lambda_t + v_it, then a copula to the ranks of the residuals,
    and measures how many standard errors its parameters lie from independence.

    Parameters
    ----------
    copula : Copula, optional
        A family that holds independence. By default the Gaussian, exchangeable if it is joint.
    structure : {"pairwise", "joint"}, default="pairwise"
        Fit each pair of units and sum the statistics, which sees dependence of mixed sign, or fit
        one copula to all units.
    effects : {"none", "entity", "time", "two-way", "random"}, default="entity"
        There is always an intercept. Random effects are by unit; for period effects beside them,
        put period dummies in `X`.
    calibration : {"shift", "permutation", "asymptotic"}, default="shift"
        The first two rearrange each unit's residuals in time, and only "shift" withstands serial
        correlation. "asymptotic" is the paper's chi-squared limit. It warns where it is invalid.
    n_resamples : int, default=999
        The smallest p-value is 1 / (n_resamples + 1).
    entity, time : label or position, optional
        The columns or index levels of a long `X` that hold the unit and the period. By default
        the two levels of its index, in that order.
    lags : int, default=0
        How many earlier outcomes to add as regressors, named ``y.lag1`` and so on. With entity
        effects their slopes have a bias of order 1 / T.
    covariance : {"rank_hessian", "rank", "known_margins"}, default="rank_hessian"
        Of the copula's parameters, as in `PseudoMLE`. The default is the paper's.
    period_means : {"auto", "weighted", "equal"}, default="auto"
        Whether the period means that are taken from the tested residuals weigh each unit by its
        precision. "auto" does, unless the calibration is "asymptotic". No slope depends on it.
    min_periods : int, optional
        Pairs with fewer common periods are left out. By default 10, or the median pair's if less.
    independence : dict, optional
        The parameter values that make your own copula that of independence. Only they are tested.
    random_state : int, Generator or RandomState, optional
    n_jobs : int, optional
        Workers that share the resamples. It changes no result.
    verbose : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    statistic_, pvalue_ : float
    df_ : int
        The number of parameters tested.
    wald_test_, cd_test_, lm_test_ : TestResult
        This test, and Pesaran's CD and scaled LM tests with their normal p-values.
    null_statistics_ : ndarray of shape (n_resamples,)
        The statistics of the resamples. Where a joint copula has one parameter to test, they are
        its estimates less the value at independence, from which the p-value then comes.
    coef_ : ndarray of shape (n_regressors + lags,)
    intercept_ : float
    params_, std_errors_ : dict
        The slopes, and then a joint copula's parameters. The slopes' errors are the conventional
        ones, which assume the null, one variance and no serial correlation.
    covariance_ : ndarray
        In the order of `params_`, with zeros between slopes and copula parameters.
    entities_, periods_ : ndarray
        The labels, in the order of every array here.
    entity_effects_, time_effects_, entity_weights_ : ndarray
        The effects around the intercept, and each unit's weight in the period means.
    outcomes_, residuals_, tested_residuals_ : ndarray of shape (n_periods, n_units)
        NaN where missing. The last are those that were ranked.
    autocorrelation_ : float
        Of the tested residuals, pooled over units.
    correlations_, pair_periods_ : ndarray of shape (n_units, n_units)
        Pearson's correlations of the residuals, and the numbers of common periods.
    family_ : Copula
        The copula that was fitted, with its free parameters still None.
    independence_ : dict
        Their values under the null.
    pair_params_, pair_std_errors_ : dict of ndarray of shape (n_units, n_units)
        If pairwise, by parameter. NaN on the diagonal and for pairs left out.
    pair_statistics_, pair_pvalues_ : ndarray of shape (n_units, n_units)
        If pairwise. The p-values allow for the search over all pairs.
    copula_ : Copula
        If joint, with every parameter given.
    param_pvalues_ : dict
        If joint, of each tested parameter, allowing for the search over them.
    loglik_, aic_, bic_ : float
        If joint, of the copula.
    model_ : dict
        The settings by which new data are read.
    converged_ : bool
    warnings_ : list of str

    Examples
    --------
    >>> from skcopula.datasets import make_panel_regression
    >>> X, y = make_panel_regression(20, 30, loading_spread=1.0, random_state=0)
    >>> test = WaldIndependenceTest(entity=0, time=1, random_state=0).fit(X, y)
    >>> test.df_, test.pvalue_
    (190, 0.001)
    """

    def __init__(
        self,
        copula: Any = None,
        *,
        structure: str = "pairwise",
        effects: str = "entity",
        calibration: str = "shift",
        n_resamples: int = 999,
        entity: Any = None,
        time: Any = None,
        lags: int = 0,
        covariance: str = "rank_hessian",
        period_means: str = "auto",
        min_periods: int | None = None,
        independence: Mapping[str, float] | None = None,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.copula = copula
        self.structure = structure
        self.effects = effects
        self.calibration = calibration
        self.n_resamples = n_resamples
        self.entity = entity
        self.time = time
        self.lags = lags
        self.covariance = covariance
        self.period_means = period_means
        self.min_periods = min_periods
        self.independence = independence
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    @atomic
    def fit(self, X: Data, y: Data = None) -> Self:
        """Fit the regression, and test its residuals.

        Parameters
        ----------
        X : array-like
            With `y`, a row per unit and period in any order, with the ids and the regressors.
            Without, a matrix of periods by units in which NaN marks a missing value, or a Series
            with a two-level index.
        y : array-like of shape (n_rows,), optional
        """
        notes: list[str] = []
        panel = self._read_training(X, y, notes)
        hypothesis = self._hypothesis(panel)
        regression = fit_regression(panel, self.effects, notes)
        self.coef_, self.intercept_ = regression.slopes, regression.intercept
        self.entity_effects_ = regression.unit_effects
        self.time_effects_ = regression.period_effects
        self.residuals_ = np.where(panel.present, regression.residuals, np.nan).T

        effects = self.model_["tested_effects"] = effects_to_test(panel, self.effects)
        if effects != self.effects:
            _screening.check_panel(panel, effects)
        usable = _screening.usable_cells(panel, effects)
        pairs = self._compare_pairs(panel, regression.residuals, usable, effects, notes)
        used = usable.any(axis=0)
        present, resamples = usable[:, used], self.calibration != "asymptotic"
        weighted = resamples if self.period_means == "auto" else self.period_means == "weighted"
        data = regression.residuals[:, used], panel.regressors[..., used]
        resampler = Resampler(*data, present, effects, weighted)
        self.tested_residuals_ = np.full(self.residuals_.shape, np.nan)
        self.tested_residuals_[used] = np.where(present, resampler.observed, np.nan).T
        self.entity_weights_ = resampler.weights / resampler.weights.sum()
        self.autocorrelation_ = resampler.persistence.autocorrelation

        structure: Joint | Pairwise
        if self.structure == "joint":
            structure = Joint(hypothesis, present)
            _screening.check_joint(structure, present, effects, notes)
        else:
            structure = Pairwise(hypothesis, present, pairs)
        context = (effects, resampler.persistence, present.sum(axis=1))
        _screening.warn_of_calibration(self.calibration, structure, *context, notes)
        self._store_estimates(panel.names, regression.slopes, regression.covariance, True, notes)
        if isinstance(structure, Joint):
            self._test_jointly(structure, resampler, notes)
        else:
            self._test_pairs(structure, resampler, notes)
        return self

    def _read_training(self, X: Data, y: Data, notes: list[str]) -> Panel:
        for name, choices in _CHOICES.items():
            check_choice(name, getattr(self, name), choices)
        check_repeats("n_resamples", self.n_resamples)
        if self.min_periods is not None:
            check_count("min_periods", self.min_periods, _screening.FEWEST_PERIODS)
        self.model_ = {
            "is_long": is_long(X, y, self.entity, self.time),
            "lags": check_count("lags", self.lags, 0),
            **{name: getattr(self, name) for name in ("entity", "time", "effects", "structure")},
        }
        if self.model_["is_long"]:
            panel = read_long(X, y, self.entity, self.time, self, reset=True)
        else:
            panel = read_wide(X, self, reset=True)
        if self.lags >= len(panel.periods):
            raise ValueError(f"lags={self.lags} leaves none of the {len(panel.periods)} periods.")
        _screening.check_panel(panel, self.effects)
        if self.lags or self.calibration == "shift":
            _screening.warn_of_order(panel, notes)
        self.entities_, self.periods_, self.outcomes_ = panel.units, panel.periods, panel.outcome.T
        return panel.with_lags(self.lags)

    def _hypothesis(self, panel: Panel) -> Hypothesis:
        copula = GaussianCopula("exchangeable") if self.copula is None else self.copula
        columns = list(map(str, panel.units)) if self.structure == "joint" else ["x0", "x1"]
        if self.structure == "pairwise" and getattr(copula, "dim", None) not in (None, 2):
            raise ValueError(
                "structure='pairwise' fits two units at a time, but the copula has "
                f"dim={copula.dim}. Leave dim None, or use structure='joint'."
            )
        as_copula(copula)._check_fit_size(len(columns))
        hypothesis = Hypothesis(copula, columns, self.independence, self.covariance)
        names = panel.names + (hypothesis.space.names if self.structure == "joint" else [])
        repeated = [name for name in panel.names if names.count(name) > 1]
        if repeated:
            raise ValueError(f"Column {repeated[0]!r} of X has the name of a parameter. Rename it.")
        self.family_, self.independence_ = hypothesis.space.model._original, hypothesis.null
        return hypothesis

    def _compare_pairs(
        self, panel: Panel, residuals: Array, usable: BoolArray, effects: str, notes: list[str]
    ) -> IntArray:
        """Screen the residuals, run the classical tests, and return the pairs that they used."""
        counts = self.pair_periods_ = (usable @ usable.T.astype(float)).astype(np.intp)
        if usable.any():
            _screening.check_residuals(panel, residuals, usable, effects, notes)
        correlations = _calibration.pair_correlations(residuals, usable)
        pairs = _screening.choose_pairs(panel, counts, correlations, self.min_periods, notes)
        _screening.check_twins(panel, residuals, usable, pairs, correlations, notes)
        used = tuple(pairs.T)
        self.correlations_ = self._by_pair(pairs, correlations[used])
        self.cd_test_, self.lm_test_ = _calibration.classical_tests(
            correlations[used], counts[used]
        )
        return pairs

    def _test_pairs(self, pairwise: Pairwise, resampler: Resampler, notes: list[str]) -> None:
        pairs, hypothesis = pairwise.pairs, pairwise.hypothesis
        fits = pairwise.fit(resampler.observed[None])
        estimates, variances, parts, converged = (values[0] for values in fits)
        _screening.warn_of_fits(
            hypothesis, estimates, parts, converged, self.entities_[pairs], notes
        )
        self.pair_params_, self.pair_std_errors_ = {}, {}
        for k, name in enumerate(hypothesis.space.names):
            self.pair_params_[name] = self._by_pair(pairs, estimates[:, k])
            self.pair_std_errors_[name] = self._by_pair(pairs, np.sqrt(np.abs(variances[:, k])))
        self.pair_statistics_, self.converged_ = self._by_pair(pairs, parts), bool(converged.all())
        self.statistic_ = float(parts.sum())
        pvalues = self._calibrate(pairwise, resampler, self.statistic_, parts, notes)
        self.pair_pvalues_ = self._by_pair(pairs, pvalues)

    def _test_jointly(self, joint: Joint, resampler: Resampler, notes: list[str]) -> None:
        fit, space = joint.fit(resampler.observed), joint.hypothesis.space
        outcome = np.array([fit.values]), np.array([fit.statistic]), np.array([fit.converged])
        _screening.warn_of_fits(joint.hypothesis, *outcome, None, notes)
        names, values = [*self.params_, *space.names], np.append(self.coef_, fit.values)
        covariance = linalg.block_diag(self.covariance_, fit.covariance)
        self._store_estimates(names, values, covariance, fit.converged, notes)
        self.copula_ = space.model.with_parameters({key: self.params_[key] for key in space.names})
        self._store_likelihood(fit.loglik, len(fit.values), joint.n_periods)
        self.statistic_ = fit.statistic
        pvalues = self._calibrate(joint, resampler, joint.total(fit), joint.parts(fit), notes)
        self.param_pvalues_ = dict(zip(self.independence_, pvalues.tolist(), strict=True))

    def _calibrate(
        self,
        structure: Joint | Pairwise,
        resampler: Resampler,
        total: float,
        parts: Array,
        notes: list[str],
    ) -> Array:
        """Store the outcome, and return the p-values of the `parts`. Resamples meet `total`."""
        if self.calibration == "asymptotic":
            self.null_statistics_, source = np.empty(0), "chi-squared"
            pvalue, pvalues = _calibration.chi_squared_pvalues(self.statistic_, parts, structure.df)
        else:
            settings = (self.calibration, self.n_resamples, self.random_state, self.n_jobs)
            null = _calibration.resample(structure, resampler, *settings, self.verbose, notes)
            self.null_statistics_, source = null.total, f"{self.n_resamples} {self.calibration}s"
            pvalue, pvalues = _calibration.resampled_pvalues(
                total, parts, null, structure.is_two_tailed
            )
        self.pvalue_, self.df_ = pvalue, structure.df
        claim = "the units' errors are independent"
        self.wald_test_ = TestResult("Wald", self.statistic_, pvalue, self.df_, claim, source)
        return pvalues

    def _by_pair(self, pairs: IntArray, values: Array) -> Array:
        matrix = np.full((len(self.entities_),) * 2, np.nan)
        matrix[pairs[:, 0], pairs[:, 1]] = matrix[pairs[:, 1], pairs[:, 0]] = values
        return matrix
