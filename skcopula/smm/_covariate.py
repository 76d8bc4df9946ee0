"""SMM for factor copulas with observed factors (Mayer and Wied 2022)."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from skcopula._core.covariates import warn_of_misplaced
from skcopula._core.labels import default_columns
from skcopula._core.screening import check_not_constant
from skcopula._core.suspect_cells import warn_of_suspect_cells
from skcopula._core.tables import Table, missing_metadata, read_aligned
from skcopula._core.time_order import check_oldest_first
from skcopula._utils.arguments import check_choice, check_count
from skcopula._utils.arrays import Array, Data, IntArray
from skcopula._utils.fitting import atomic, warn
from skcopula._utils.searches import check_search_routes
from skcopula._utils.seeds import Seed
from skcopula.copulas import FactorCopula, LatentFactor, ObservedFactor, as_copula
from skcopula.dependence import RankMoments
from skcopula.exceptions import DataWarning
from skcopula.joint import weighted_mean
from skcopula.smm._engines import SimulatedMoments
from skcopula.smm._estimator import SMM, Engine
from skcopula.smm._factor_series import filter_by_column, innovations


class FactorCovariateSMM(SMM):
    """Estimate a factor copula in which some factors are observed series, or their innovations.

    Every draw for period t uses that period's observed factors, so the data and the draws are
    dependent. The bootstrap therefore resamples a period's row together with all of its draws.

    The moments depend on the observed factors' distribution alone, not on their timing. A good fit
    is thus no evidence that a series drives the data; compare scores with and without
    `condition_on_factors` for that.

    Parameters
    ----------
    copula : FactorCopula, optional
        By default the common skewed t factor, and an `ObservedFactor` for each series.
    factor_filter : transformer, Pipeline or dict, optional
        Turns each series into independent innovations: `ARFilter()`, or `GARCHFilter(ar=0)`
        followed by `LogAbs()`. A dict by column label or position gives each its own.
    factor_lag : int, default=0
        Row t of `X` goes with the innovation of row t - `factor_lag`. The first rows of `X`, which
        have none, are left out of the fit.
    condition_on_factors : bool, default=False
        Whether scores and predictions condition on each row's factors. By default these are
        integrated out, so that the results compare with those of any other copula.
    moments, pairs, weighting, n_simulations, n_bootstrap, step, init, random_state, n_jobs, verbose
        As for `SMM`. Efficient weights come from a first fit with identity weights.

    Attributes
    ----------
    factor_filters_ : dict
        Each series' fitted filter, or None, by column label.
    copula_ : FactorCopula
        Its `observed` holds the training innovations. The other attributes are those of `SMM`.

    Examples
    --------
    >>> import numpy as np
    >>> from skcopula.copulas import FactorCopula, ObservedFactor
    >>> from skcopula.margins import EmpiricalMargins
    >>> rng = np.random.default_rng(0)
    >>> Z = rng.exponential(size=(500, 1))
    >>> U = EmpiricalMargins().fit_transform(2 * Z + rng.normal(size=(500, 3)))
    >>> copula = FactorCopula([("z", ObservedFactor())], noise="normal")
    >>> smm = FactorCovariateSMM(copula, n_bootstrap=100, random_state=0).fit(U, factors=Z)
    >>> round(smm.params_["z.loading"])
    2
    """

    __metadata_request__fit: ClassVar = {"factors": True}
    __metadata_request__score: ClassVar = {"factors": True}
    __metadata_request__predict: ClassVar = {"factors": True, "columns": True}

    def __init__(
        self,
        copula: Any = None,
        *,
        factor_filter: Any = None,
        factor_lag: int = 0,
        condition_on_factors: bool = False,
        moments: Sequence[Any] = ("spearman", 0.05, 0.10, 0.90, 0.95),
        pairs: str = "auto",
        weighting: str | Array = "identity",
        n_simulations: int | str = 25,
        n_bootstrap: int = 1000,
        step: float | str = "auto",
        init: Mapping[str, float] | None = None,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        super().__init__(
            copula,
            moments=moments,
            pairs=pairs,
            weighting=weighting,
            n_simulations=n_simulations,
            n_bootstrap=n_bootstrap,
            step=step,
            init=init,
            random_state=random_state,
            n_jobs=n_jobs,
            verbose=verbose,
        )
        self.factor_filter = factor_filter
        self.factor_lag = factor_lag
        self.condition_on_factors = condition_on_factors

    @atomic
    def fit(self, X: Data, y: None = None, factors: Data = None) -> Self:
        """Fit the copula to `X`, in [0, 1], with the observed series `factors` in the same rows."""
        lag = check_count("factor_lag", self.factor_lag, 0)
        check_choice("condition_on_factors", self.condition_on_factors, [False, True])
        warn_of_misplaced(y, factors, "factors")
        notes: list[str] = []
        data = self._read_training(X, notes)
        series = None if factors is None else self._read_factors(factors, data)
        copula = _default_copula(series) if self.copula is None else self.copula
        self.factor_filters_: dict[str, Any] = {}
        if not as_copula(copula)._observed_factors:
            if factors is not None or self.copula is None:
                lack = "No factors were given" if factors is None else "No ObservedFactor uses them"
                warn(f"The fit is plain SMM, without factors. {lack}.", DataWarning, notes)
            return self._fit(copula, data, notes)
        if series is None:
            raise missing_metadata("factors", "The copula has an ObservedFactor")
        if self.condition_on_factors:
            check_search_routes("factors")
        if lag > len(data.values) - 2:
            raise ValueError(f"factor_lag={lag} leaves fewer than 2 of {len(data.values)} rows.")

        check_not_constant(series)
        warn_of_suspect_cells(series, notes)
        self.factor_filters_ = filter_by_column(self.factor_filter, series.columns, notes)
        self.n_samples_ -= lag
        Z = innovations(self.factor_filters_, series, notes)[: self.n_samples_]
        copula = copula._replace(observed=dict(zip(series.columns, Z.T.copy(), strict=True)))
        return self._fit(copula, dataclasses.replace(data, values=data.values[lag:]), notes)

    def score_samples(self, X: Data, factors: Data = None) -> Array:
        """Return each row's log density; with `condition_on_factors`, given its `factors`.

        The first `factor_lag` rows have no innovation to condition on, and get the plain density.
        """
        parts = self._with_innovations(X, factors)
        if parts is None:
            return super().score_samples(X)
        return np.concatenate([self.copula_.logpdf(U, Z) for U, Z in parts])

    def score(
        self, X: Data, y: None = None, sample_weight: Data = None, factors: Data = None
    ) -> float:
        """Return the mean of `score_samples`."""
        return weighted_mean(self.score_samples(X, factors), sample_weight)

    def predict(self, X: Data, factors: Data = None, *, columns: Any = None) -> Array:
        """Return each cell's median given the rest of its row, and perhaps the factors.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        factors : array-like, optional
            The observed factors, as for a score.
        columns : label, position or list of them, optional
            Limits the work and the result to these columns.

        Returns
        -------
        ndarray of shape (n_samples, n_columns)
        """
        return self.predict_quantile(X, 0.5, columns=columns, factors=factors)

    def predict_quantile(
        self, X: Data, quantile: Any, *, columns: Any = None, factors: Data = None
    ) -> Array:
        """Return quantiles as `SMM` does; with `condition_on_factors`, given the `factors` too."""
        parts = self._with_innovations(X, factors)
        if parts is None:
            return super().predict_quantile(X, quantile, columns=columns)
        return np.concatenate([self._quantiles(U, quantile, columns, Z) for U, Z in parts], -2)

    def _with_innovations(self, X: Data, factors: Data) -> list[tuple[Array, Array | None]] | None:
        """Split `X` into the rows without and with innovations, if these are to be used."""
        data = self._read_new(X)
        if not (self.condition_on_factors and self.factor_filters_):
            return None
        if factors is None:
            raise missing_metadata("factors", "condition_on_factors is True")
        series, fitted = self._read_factors(factors, data), list(self.factor_filters_)
        if series.columns not in (fitted, default_columns(len(fitted))):
            raise ValueError(f"factors has the columns {series.columns}; the fit had {fitted}.")
        Z = innovations(self.factor_filters_, series)
        first, rest = np.split(data.values, [self.factor_lag])
        parts = [(first, None), (rest, Z[: len(rest)])]
        return [part for part in parts if len(part[0])]

    def _read_factors(self, factors: Data, data: Table) -> Table:
        series = read_aligned(factors, "factors", data)
        if self.factor_lag:
            check_oldest_first(data)
            check_oldest_first(series)
        return series

    def _uniforms(self, copula: Any, seed: np.random.SeedSequence) -> Array:
        V = super()._uniforms(copula, seed)
        if self._draws_depend_on_data:
            # The last uniform picks a period's factors: give each period its own share of draws.
            V[:, -1] = (np.arange(len(V)) % self.n_samples_ + 0.5) / self.n_samples_
        return V

    @property
    def _draws_depend_on_data(self) -> bool:
        return bool(self.factor_filters_)

    def _model_shifts(
        self, engine: Engine, moments: RankMoments, copula: Any, seed: np.random.SeedSequence
    ) -> Array:
        if isinstance(engine, SimulatedMoments):
            statistic: Any = partial(moments.of_resamples, engine.ranked(copula))
        else:
            statistic = partial(_exact_on_resamples, engine, copula)
        return self._bootstrap(statistic, seed) - engine(copula)

    def _summary_facts(self) -> dict[str, Any]:
        facts = super()._summary_facts()
        if self.factor_filters_:
            facts["Factors"] = f"{', '.join(self.factor_filters_)} at lag {self.factor_lag}"
        return facts


def _default_copula(series: Table | None) -> FactorCopula:
    columns = [] if series is None else series.columns
    observed = [(label, ObservedFactor(label)) for label in columns]
    return FactorCopula([("common", LatentFactor()), *observed])


def _exact_on_resamples(engine: Engine, copula: FactorCopula, counts: IntArray) -> Array:
    samples = [{k: np.repeat(z, row) for k, z in copula.observed.items()} for row in counts]
    return np.array([engine(copula._replace(observed=sample)) for sample in samples])
