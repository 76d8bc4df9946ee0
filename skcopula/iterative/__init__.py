"""Block-wise estimation of large time-series models, after Hautsch, Okhrin and Ristig (2014)."""

from skcopula._utils.publish import publish
from skcopula.iterative._scad import SCAD

__all__ = ["SCAD"]

publish(__name__)
