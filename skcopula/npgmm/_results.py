"""What a fitted TwoSampleNPGMM reports: curves, bands and the summary."""

from typing import Any

import numpy as np
from scipy import special
from sklearn.utils.validation import check_is_fitted

from skcopula._core.frames import Frame, is_frame
from skcopula._core.tables import read_table
from skcopula._utils.arguments import check_cells, check_repeats
from skcopula._utils.arrays import Array, Data
from skcopula._utils.fitting import warn
from skcopula._utils.seeds import Seed, generator
from skcopula.inference import Summary, TestResult, normal_reach
from skcopula.npgmm._curves import Curves, estimate_curves, label
from skcopula.npgmm._local_fit import Smoother
from skcopula.npgmm._samples import Samples

# A uniform band factors a matrix with a row and a column for each point.
_MOST_BAND_POINTS = 2000
_CHOICES = {"cv": "matching cross-validation", "loo": "leave-one-out", "rule": "rule of thumb"}


class CurvesMixin:
    """Evaluates the fitted coefficient functions."""

    n_jobs: int | None
    random_state: Seed
    bandwidth_: Array
    bias_correction_: bool
    coef_names_: list[str]
    smooth_names_: list[str]
    points_: Array
    distribution_test_: TestResult | None
    warnings_: list[str]
    model_: dict[str, Any]

    def coef(self, z: Data) -> Array:
        """Return the coefficients at the points `z`.

        Parameters
        ----------
        z : array-like of shape (n_points,) or (n_points, n_smooth)
            Values of the smoothing variables. A frame is read by its column names.

        Returns
        -------
        ndarray of shape (n_points, n_coefs)
            In the order of `coef_names_`: intercept, endog, controls. NaN, with a warning, where
            the data do not determine them.
        """
        return self._checked(z, errors=False).values

    def coef_std_errors(self, z: Data) -> Array:
        """Return the standard errors of ``coef(z)``, which allow for heteroskedasticity."""
        return self._checked(z).errors

    def derivative(self, z: Data) -> Array:
        """Return the local slopes of the coefficients, shaped like ``coef(z)``.

        With several smoothing variables there is a third axis, for the variable.
        """
        return self._by_variable(self._checked(z, derivative=True, errors=False).values)

    def derivative_std_errors(self, z: Data) -> Array:
        """Return the standard errors of ``derivative(z)``."""
        return self._by_variable(self._checked(z, derivative=True).errors)

    def first_stage_f(self, z: Data) -> Array:
        """Return the strength of the instruments, with a row per point and a column per endog.

        It is a local, robust F statistic, conditional on the other endogenous regressors. Values
        below 10 are weak, and NaN means that there are too few rows.
        """
        return self._curves(self._read_points(z), errors=False).strength

    def confidence_band(
        self,
        z: Data,
        level: float = 0.95,
        *,
        uniform: bool = False,
        derivative: bool = False,
        n_bootstrap: int = 2000,
        random_state: Seed = None,
    ) -> tuple[Array, Array]:
        """Return the lower and upper ends of confidence intervals at the points `z`.

        If `bias_correction_` is true they are those of a local quadratic fit, and so not centred
        on ``coef(z)``.

        Parameters
        ----------
        z : array-like of shape (n_points,) or (n_points, n_smooth)
        level : float, default=0.95
        uniform : bool, default=False
            Whether each curve's band is to hold at all points at once, by a multiplier bootstrap.
        derivative : bool, default=False
            Whether the band is for ``derivative(z)``.
        n_bootstrap : int, default=2000
        random_state : int, Generator or RandomState, optional
            By default the estimator's.

        Returns
        -------
        lower, upper : ndarray
            Shaped like ``coef(z)`` or ``derivative(z)``.
        """
        reach: Any = normal_reach(level)
        check_repeats("n_bootstrap", n_bootstrap)
        rng = generator(self.random_state if random_state is None else random_state)
        points = self._read_points(z)
        if uniform and len(points) > _MOST_BAND_POINTS:
            raise ValueError(
                f"z has {len(points)} points, and a uniform band takes at most "
                f"{_MOST_BAND_POINTS}. A few in each bandwidth are enough."
            )
        if uniform:
            check_cells("Draws", (n_bootstrap, len(points)), "Lower n_bootstrap.")
        curves = self._checked(points, corrected=self.bias_correction_, derivative=derivative)
        if uniform:
            reach = np.maximum(reach, curves.uniform_reach(level, n_bootstrap, rng))
        lower, upper = curves.values - reach * curves.errors, curves.values + reach * curves.errors
        if derivative:
            return self._by_variable(lower), self._by_variable(upper)
        return lower, upper

    def conf_int(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """Return the pointwise interval of each entry of `params_`, by name."""
        return {name: (row[-3], row[-2]) for name, row in self.summary(level).rows.items()}

    def summary(self, level: float = 0.95, *, z: Data = None) -> Summary:
        """Return the coefficients at the points `z`, by default `points_`, with their inference."""
        check_is_fitted(self)
        reach, notes = normal_reach(level), list(self.warnings_)
        points = self.points_ if z is None else _without_repeats(self._read_points(z))
        stages = self._stages(points, None if z is None else notes)
        table = {"estimate": stages[0].values, "std error": stages[0].errors}
        values, errors = stages[-1].values, stages[-1].errors
        if self.bias_correction_:
            table |= {"corrected": values, "its error": errors}
        table["z"] = values / np.where(errors > 0, errors, np.nan)
        table["p-value"] = 2 * special.ndtr(-np.abs(table["z"]))
        for sign in (-1, 1):
            table[f"{50 + sign * 50 * level:g}%"] = values + sign * reach * errors
        table["null"] = np.zeros(values.shape)
        rows = np.column_stack([column.T.ravel() for column in table.values()]).tolist()
        return Summary(
            title="Two-sample nonparametric GMM",
            facts=self._facts(stages[0]),
            columns=list(table),
            rows=dict(zip(self._names(points), rows, strict=True)),
            tests=[] if self.distribution_test_ is None else [self.distribution_test_],
            notes=list(dict.fromkeys(notes)),
        )

    def _smoother(self, degree: int = 1) -> Smoother:
        model = self.model_
        samples = Samples(**model["samples"])
        return Smoother(samples, self.bandwidth_, model["kernel"], model["weighting"], degree)

    def _endog(self) -> range:
        roles = self.model_["roles"]
        return range(roles["intercept"], roles["intercept"] + len(roles["endog"]))

    def _curves(self, points: Array, corrected: bool = False, **options: bool) -> Curves:
        smoother = self._smoother(degree=1 + corrected)
        return estimate_curves(smoother, points, self._endog(), n_jobs=self.n_jobs, **options)

    def _checked(self, z: Data, **options: bool) -> Curves:
        curves = self._curves(self._read_points(z), **options)
        for message, category in curves.troubles(self.smooth_names_):
            warn(message, category)
        return curves

    def _stages(self, points: Array, notes: list[str] | None) -> list[Curves]:
        """Return the estimates and any correction. With `notes`, warn of what is doubtful."""
        stages = [self._curves(points, bool(k)) for k in range(1 + self.bias_correction_)]
        if notes is not None:
            # What troubles the estimates troubles their correction too, and is said once.
            found = (curves.troubles(self.smooth_names_) for curves in stages)
            for message, category in next(filter(None, found), []):
                warn(message, category, notes)
        return stages

    def _read_points(self, z: Data) -> Array:
        check_is_fitted(self)
        names = self.smooth_names_
        if is_frame(z):
            frame = Frame(z, "z")
            if set(names) <= set(frame.names):
                z = np.column_stack([frame.numbers(frame.names.index(name)) for name in names])
            elif hasattr(self, "feature_names_in_"):
                raise ValueError(f"z has the columns {frame.names}, and needs {names}.")
        elif np.ndim(z) < 2:
            z = np.reshape(np.asarray(z), (-1, 1) if len(names) == 1 else (1, -1))
        points = read_table(z, "z").values
        if points.shape[1] != len(names):
            raise ValueError(
                f"z must have a row for each point and a column for each of {names}; got "
                f"the shape {points.shape}."
            )
        return points

    def _by_variable(self, slopes: Array) -> Array:
        dim = len(self.smooth_names_)
        return slopes if dim == 1 else slopes.reshape(len(slopes), dim, -1).transpose(0, 2, 1)

    def _names(self, points: Array) -> list[str]:
        for digits in range(4, 18):
            labels = [label(point, self.smooth_names_, digits) for point in points]
            if len(set(labels)) == len(labels):
                break
        return [f"{name}[{where}]" for name in self.coef_names_ for where in labels]

    def _facts(self, curves: Curves) -> dict[str, Any]:
        model, samples = self.model_, curves.smoother.samples
        widths = [", ".join(f"{h:.4g}" for h in row) for row in self.bandwidth_]
        how = _CHOICES.get(model["method"], "given")
        facts = {
            "Rows with y": int(samples.sizes()[0]),
            "Rows with endog": int(samples.sizes()[1]),
            "Rows with both": int((samples.shares > 0).all(axis=0).sum()),
            "Weighting": model["weighting"],
            "Kernel": model["kernel"],
            "Bandwidth": f"{' and '.join(dict.fromkeys(widths))} ({how})",
            "Inference": f"pointwise, {'with' if self.bias_correction_ else 'no'} bias correction",
        }
        for position, column in zip(self._endog(), curves.strength.T, strict=True):
            by_point = ", ".join(f"{value:.1f}" for value in column)
            facts[f"First-stage F of {self.coef_names_[position]}"] = by_point
        return facts


def _without_repeats(points: Array) -> Array:
    return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
