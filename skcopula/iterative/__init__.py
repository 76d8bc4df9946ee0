"""Block-wise estimation of large time-series models, after Hautsch, Okhrin and Ristig (2014)."""

from skcopula._utils.pickles import publish
from skcopula.iterative._gls import IterativeGLS
from skcopula.iterative._mle import IterativeMLE
from skcopula.iterative._scad import SCAD

__all__ = ["SCAD", "IterativeGLS", "IterativeMLE"]

publish(__name__)
