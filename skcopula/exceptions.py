"""The warnings that skcopula gives, so that they can be filtered by kind."""

from sklearn.exceptions import ConvergenceWarning

__all__ = [
    "AccuracyWarning",
    "BoundaryWarning",
    "ConvergenceWarning",
    "DataWarning",
    "IdentificationWarning",
]


class AccuracyWarning(UserWarning):
    """A numerical integral or derivative is less accurate than documented."""


class BoundaryWarning(UserWarning):
    """An estimate lies on a bound, where its normal approximation does not hold."""


class DataWarning(UserWarning):
    """The data can be used, but probably break an assumption of the method."""


class IdentificationWarning(UserWarning):
    """The data or the moments cannot tell some parameters apart."""
