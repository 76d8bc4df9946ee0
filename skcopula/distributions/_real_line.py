"""The normal, t and skewed t laws."""

import math
from typing import ClassVar

import numpy as np
from scipy import special

from skcopula._utils.arrays import Array
from skcopula.distributions._hansen import HansenLaw
from skcopula.distributions._location_scale import LocationScale, Shape
from skcopula.distributions._student_tables import student_logpdf, student_ppf

# Beyond this no sample of a usual size tells a t from the normal.
_MOST_DF = 500.0
# Closer to 2, nearly all of the variance comes from values that no sample holds.
_DF_WITH_VARIANCE = (2.05, _MOST_DF)


class _OnRealLine(LocationScale):
    _has_location = True
    _is_smooth = True

    def _rough_fit(self, x: Array) -> dict[str, float]:
        loc = float(np.median(x)) if self._loc is None else self._loc
        distances = np.abs(x - loc)
        return {"loc": loc, "scale": 1.4 * float(np.median(distances) or distances.mean())}

    def _boundary_hint(self, name: str, value: float) -> str:
        if name != "df":
            return ""
        if value >= _MOST_DF:
            return "The tails are no heavier than the normal's: fix df, or use Normal."
        return "The tails are heavier than this law allows."


class Normal(_OnRealLine):
    """The normal law.

    Parameters
    ----------
    loc, scale : float, optional
        The mean and the standard deviation. None is estimated.
    """

    def __init__(self, loc: float | None = None, scale: float | None = None) -> None:
        self.loc = loc
        self.scale = scale

    def _plain_logpdf(self, z: Array) -> Array:
        return -(z * z + math.log(2 * math.pi)) / 2

    def _plain_slope(self, z: Array) -> Array:
        return -z

    def _plain_cdf(self, z: Array) -> Array:
        return special.ndtr(z)

    def _plain_ppf(self, q: Array) -> Array:
        return special.ndtri(q)

    def _plain_moments(self) -> tuple[float, float]:
        return 0.0, 1.0

    def _rough_fit(self, x: Array) -> dict[str, float]:
        loc = float(x.mean()) if self.loc is None else self.loc
        return {"loc": loc, "scale": math.sqrt(np.mean((x - loc) ** 2))}


class StudentT(_OnRealLine):
    """Student's t law, shifted and stretched.

    Parameters
    ----------
    df : float, optional
        The degrees of freedom, above 0. None is estimated, within [0.2, 500].
    loc, scale : float, optional
        The median and the scale. The standard deviation is scale * sqrt(df / (df - 2)).
    """

    _shapes: ClassVar = {"df": Shape(6.0, (0.2, _MOST_DF))}
    _bounds_with_variance: ClassVar = {"df": _DF_WITH_VARIANCE}

    def __init__(
        self, df: float | None = None, loc: float | None = None, scale: float | None = None
    ) -> None:
        self.df = df
        self.loc = loc
        self.scale = scale

    @property
    def _df(self) -> float:
        return float(vars(self)["df"])

    def _plain_logpdf(self, z: Array) -> Array:
        return student_logpdf(self._df, z)

    def _plain_slope(self, z: Array) -> Array:
        return -(self._df + 1) * z / (self._df + z * z)

    def _plain_logpdf_by(self, shape: str, z: Array) -> Array:
        df, ratio = self._df, z * z / self._df
        constant = special.digamma((df + 1) / 2) - special.digamma(df / 2) - 1 / df
        return (constant - np.log1p(ratio) + (1 + 1 / df) * ratio / (1 + ratio)) / 2

    def _plain_cdf(self, z: Array) -> Array:
        return special.stdtr(self._df, z)

    def _plain_ppf(self, q: Array) -> Array:
        return student_ppf(self._df, q)

    def _plain_moments(self) -> tuple[float, float]:
        df = self._df
        if df <= 1:
            return np.nan, np.nan
        return 0.0, math.sqrt(df / (df - 2)) if df > 2 else np.inf


class SkewT(_OnRealLine):
    """Hansen's (1994) skewed t law.

    Parameters
    ----------
    df : float, optional
        The degrees of freedom, above 2. None is estimated, within [2.05, 500].
    skew : float, optional
        In (-1, 1), and negative for a longer left tail. It is estimated within [-0.995, 0.995].
    loc, scale : float, optional
        The mean and the standard deviation.
    """

    _shapes: ClassVar = {
        "df": Shape(6.0, _DF_WITH_VARIANCE, (2, np.inf)),
        "skew": Shape(0.0, (-0.995, 0.995), (-1, 1)),
    }

    def __init__(
        self,
        df: float | None = None,
        skew: float | None = None,
        loc: float | None = None,
        scale: float | None = None,
    ) -> None:
        self.df = df
        self.skew = skew
        self.loc = loc
        self.scale = scale

    @property
    def _law(self) -> HansenLaw:
        return HansenLaw(1 / float(vars(self)["df"]), float(vars(self)["skew"]))

    def _plain_logpdf(self, z: Array) -> Array:
        return self._law.logpdf(z)

    def _plain_slope(self, z: Array) -> Array:
        return self._law.logpdf_slope(z)

    def _plain_cdf(self, z: Array) -> Array:
        return self._law.cdf(z)

    def _plain_ppf(self, q: Array) -> Array:
        return self._law.ppf(q)

    def _plain_moments(self) -> tuple[float, float]:
        return 0.0, 1.0
