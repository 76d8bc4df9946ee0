"""Simulation from the end of the sample: paths, forecasts and portfolio risk."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skcopula._core.covariates import Levels, read_exog
from skcopula._core.frames import count_rows
from skcopula._core.labels import fitted_columns, keyed_by_position
from skcopula._core.plausibility import screen_new_rows
from skcopula._core.sample import Sample
from skcopula._core.tables import Table, read_table
from skcopula._core.time_order import warn_of_gap
from skcopula._utils.arguments import check_count, check_number
from skcopula._utils.arrays import Array, Data
from skcopula._utils.fitting import warn
from skcopula._utils.seeds import Seed
from skcopula.copulas import draw
from skcopula.exceptions import AccuracyWarning
from skcopula.joint._chain import MarginChain, framed, passing_labels
from skcopula.joint._conditional import read_levels
from skcopula.joint._scenarios import Scenarios
from skcopula.margins import can_advance

# Simulation holds several arrays of this many doubles at once.
_MAX_CELLS = 200_000_000
_FEWEST_TAIL_PATHS = 20


class ForecastMixin:
    """Looks ahead from a fitted `margins_` and `copula_`. The estimates count as the truth."""

    margins_: Any
    copula_: Any
    exog_names_: list[str]
    n_features_in_: int
    # Without `_store_parts`, as in a pickle of 0.1.0, filters begin from their own end states.
    _end_steps: Any = None
    _lost_states: Any = ()
    _training: Mapping[str, Any] = {}
    _exog_levels: Levels | None = None

    def simulate(
        self,
        horizon: int = 1,
        n_paths: int = 1000,
        X: Data = None,
        exog: Data = None,
        *,
        future_exog: Data = None,
        random_state: Seed = None,
    ) -> Array:
        """Draw paths that follow on from the training rows.

        Parameters
        ----------
        horizon : int, default=1
            The number of periods in a path.
        n_paths : int, default=1000
        X, exog : array-like, optional
            The rows seen since the fit, if any. The paths follow on from these, without a refit.
        future_exog : array-like of shape (horizon, n_exog), optional
            Needed where the paths depend on values of `exog` that have not been seen.
        random_state : int, Generator or RandomState, optional

        Returns
        -------
        ndarray of shape (n_paths, horizon, n_features)
        """
        return self._scenarios(horizon, n_paths, X, exog, future_exog, random_state).paths()

    def forecast(
        self,
        horizon: int = 1,
        X: Data = None,
        exog: Data = None,
        *,
        quantile: Any = None,
        future_exog: Data = None,
        n_paths: int = 20_000,
        random_state: Seed = 0,
    ) -> Array:
        """Return each column's mean, or its `quantile`, in each of the next `horizon` periods.

        The shape is (horizon, n_features), and several levels add a first axis. The other
        arguments are those of `simulate`; the fixed seed makes repeated calls agree. A mean is
        infinite if one tail is too heavy to have one, and NaN if both are.
        """
        levels = None if quantile is None else read_levels(quantile).reshape(np.shape(quantile))
        scenarios = self._scenarios(horizon, n_paths, X, exog, future_exog, random_state)
        if levels is None:
            return scenarios.means()
        return np.quantile(scenarios.stratified().paths(), levels, axis=0, method="hazen")

    def value_at_risk(
        self,
        weights: Any = None,
        level: Any = 0.05,
        X: Data = None,
        exog: Data = None,
        *,
        horizon: int = 1,
        future_exog: Data = None,
        n_paths: int = 100_000,
        random_state: Seed = 0,
    ) -> float | Array:
        """Return the loss that a portfolio exceeds with a small probability.

        The loss is minus the weighted sum of the columns, added up over the horizon. For columns
        that are themselves losses, such as insurance claims, give negative weights.

        Parameters
        ----------
        weights : array-like or dict, optional
            One per column, or by column label with zero for the rest. By default 1 / n_features.
        level : float or sequence, default=0.05
            The probability of the tail. A level above 1/2 is read as the confidence, so 0.01 and
            0.99 mean the same.
        X, exog, horizon, future_exog, n_paths, random_state
            As for `simulate`; the fixed seed makes repeated calls agree.

        Returns
        -------
        float, or ndarray for several levels
        """
        losses, tails = self._losses(
            weights, level, horizon, n_paths, X, exog, future_exog, random_state
        )
        return _like(level, np.quantile(losses, 1 - tails, method="hazen"))

    def expected_shortfall(
        self,
        weights: Any = None,
        level: Any = 0.05,
        X: Data = None,
        exog: Data = None,
        *,
        horizon: int = 1,
        future_exog: Data = None,
        n_paths: int = 100_000,
        random_state: Seed = 0,
    ) -> float | Array:
        """Return a portfolio's mean loss beyond its `value_at_risk`, with the same arguments.

        It is infinite if the losses' tail is too heavy to have a mean.
        """
        losses, tails = self._losses(
            weights, level, horizon, n_paths, X, exog, future_exog, random_state, to_average=True
        )
        thresholds = np.quantile(losses, 1 - tails, method="hazen")
        excess = np.array([np.maximum(losses - threshold, 0).mean() for threshold in thresholds])
        return _like(level, thresholds + excess / tails)

    def _losses(
        self,
        weights: Any,
        level: Any,
        horizon: int,
        n_paths: int,
        *rest: Any,
        to_average: bool = False,
    ) -> tuple[Array, Array]:
        """Return the simulated losses, and the probabilities of the tails."""
        check_is_fitted(self)
        levels = np.array([check_number("level", a, 0, 1) for a in np.ravel(level).tolist()])
        tails, holdings = (
            np.minimum(levels, 1 - levels),
            _read_weights(weights, fitted_columns(self)),
        )
        if check_count("n_paths", n_paths) * tails.min(initial=1) < _FEWEST_TAIL_PATHS:
            message = f"Few of the {n_paths} paths reach a tail of {tails.min():g}. Raise n_paths."
            warn(message, AccuracyWarning)
        scenarios = self._scenarios(horizon, n_paths, *rest)
        if to_average:
            return scenarios.shortfall_losses(holdings), tails
        return -scenarios.paths().sum(axis=1) @ holdings, tails

    def _scenarios(
        self,
        horizon: int,
        n_paths: int,
        X: Data,
        exog: Data,
        future_exog: Data,
        random_state: Seed,
    ) -> Scenarios:
        check_is_fitted(self)
        shape = (check_count("n_paths", n_paths), check_count("horizon", horizon))
        cells = shape[0] * shape[1] * self.n_features_in_
        if cells > _MAX_CELLS:
            raise ValueError(
                f"{n_paths:,} paths of {horizon:,} periods need {8e-9 * cells:,.1f} GB per array, "
                f"and the limit is {8e-9 * _MAX_CELLS:.1f} GB. Lower n_paths, and call repeatedly."
            )
        chain = self._chain_after(X, exog)
        future = self._future(chain, horizon, future_exog)
        U = draw(self.copula_, n_paths * horizon, random_state, self.n_features_in_)
        return Scenarios(chain, U.reshape(*shape, -1), future, bool(self._lost_states))

    @property
    def _chain(self) -> MarginChain:
        return MarginChain.of(self.margins_)

    @property
    def _has_state(self) -> bool:
        """Whether some fitted margin is a filter, so that the order of new rows matters."""
        return any(map(can_advance, self._chain.steps))

    def _store_parts(self, margins: Any, copula: Any, training: Sample) -> None:
        """Keep the fitted parts, and the margins' steps as they stand after the training rows."""
        self.margins_, self.copula_ = passing_labels(margins), copula
        begun = self._chain.from_the_beginning()
        self._end_steps, self._lost_states = begun.advance(training).steps, []
        for k, looks_back in enumerate(begun.looks_back(training)):
            if looks_back and not can_advance(step := self._chain.steps[k]):
                self._end_steps[k] = step
                self._lost_states.append(type(step).__name__)

    def _warn_of_lost_states(self) -> None:
        for name in self._lost_states:
            message = (
                f"{name} looks back at earlier rows but has no method advance(X), so the result "
                "ignores the rows seen, and begins wherever its inverse_transform does. Define "
                "advance, to return a copy that begins after the rows X."
            )
            warn(message, AccuracyWarning)

    def _chain_after(self, X: Data, exog: Data) -> MarginChain:
        """Return the margins as they stand after the training rows and those seen since."""
        self._warn_of_lost_states()
        if self._end_steps is None:
            chain = self._chain.starting("continue")
        else:
            chain = MarginChain(self._end_steps)
        if _has_rows(X):
            self._warn_of_gap(seen := self._read_new(X))
            return chain.advance(Sample.of(seen, self._checked_exog(exog)))
        if _has_rows(exog):
            raise ValueError("exog goes with the rows X seen since the fit. Use future_exog.")
        return chain

    def _future(self, chain: MarginChain, horizon: int, future_exog: Data) -> Data:
        """Return `future_exog`, or a stand-in if the margins' lags make it irrelevant."""
        if future_exog is not None:
            n_rows = count_rows(self._checked_exog(future_exog))
            if n_rows != horizon:
                raise ValueError(f"future_exog has {n_rows} rows, but the horizon is {horizon}.")
            return future_exog
        if not self.exog_names_:
            return None
        path = np.full((1, horizon, self.n_features_in_), 0.3)
        zeros = np.zeros((horizon, len(self.exog_names_)))
        # Dummies are told from the codes of their categories by their names.
        labels = self.exog_names_ if self._exog_levels else None
        stand_ins = [framed(zeros + shift, labels, None) for shift in (0, -1)]
        with np.errstate(all="ignore"):
            first, second = (chain.inverse_paths(path, exog) for exog in stand_ins)
        if not np.array_equal(first, second):
            raise ValueError(
                f"A horizon of {horizon} depends on values of exog that have not been seen. Pass "
                "them as future_exog, with a row per period."
            )
        return stand_ins[0]

    def _read_new(self, X: Data) -> Table:
        check_is_fitted(self)
        table = read_table(X, estimator=self)
        screen_new_rows(table, self._has_state, self._training)
        return table

    def _warn_of_gap(self, table: Table) -> None:
        if self._training and self._has_state:
            warn_of_gap(table, self._training["last"], self._training["step"])

    def _checked_exog(self, exog: Data) -> Data:
        read_exog(exog, None, self, fitted_columns(self))
        return exog


def _has_rows(data: Data) -> bool:
    return data is not None and count_rows(data) > 0


def _read_weights(weights: Any, columns: list[str]) -> Array:
    if weights is None:
        return np.full(len(columns), 1 / len(columns))
    holdings = np.zeros(len(columns))
    if hasattr(weights, "keys"):
        given = keyed_by_position(weights, columns, "weights names")
        holdings[list(given)] = list(given.values())
    elif np.shape(weights) == holdings.shape:
        holdings[:] = weights
    else:
        raise ValueError(
            f"weights needs one number for each of the {len(columns)} columns, or a dict by "
            f"label; got the shape {np.shape(weights)}."
        )
    if not np.isfinite(holdings).all():
        raise ValueError("weights contains NaN or infinity.")
    return holdings


def _like(level: Any, values: Array) -> float | Array:
    return values if np.ndim(level) else float(values[0])
