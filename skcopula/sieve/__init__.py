"""Maximum likelihood with a Bernstein sieve in place of a known copula."""

from skcopula._utils.pickles import publish
from skcopula.sieve._dantzig import DantzigSieveMLE
from skcopula.sieve._estimator import SieveMLE

__all__ = ["DantzigSieveMLE", "SieveMLE"]

publish(__name__)
