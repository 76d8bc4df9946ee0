"""Transformers that take each series to standardised residuals, or to (0, 1)."""

from skcopula._utils.pickles import publish
from skcopula.margins._ar import ARFilter
from skcopula.margins._base import Margin, can_advance
from skcopula.margins._empirical import EmpiricalMargins
from skcopula.margins._garch._filter import GARCHFilter
from skcopula.margins._log_abs import LogAbs
from skcopula.margins._parametric._margins import ParametricMargins
from skcopula.margins._pieces import Piece
from skcopula.margins._vector._matrices import spectral_radius
from skcopula.margins._vector._varma import VARMAFilter
from skcopula.margins._vector._vmem import VMEMFilter

__all__ = [
    "ARFilter",
    "EmpiricalMargins",
    "GARCHFilter",
    "LogAbs",
    "Margin",
    "ParametricMargins",
    "VARMAFilter",
    "VMEMFilter",
]

publish(__name__)
