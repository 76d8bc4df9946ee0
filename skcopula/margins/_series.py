"""How a filter takes new rows: from where it began, or from where the training rows ended."""

from typing import Any

import numpy as np

from skcopula._core.dates import Dates
from skcopula._core.plausibility import is_exploding, is_screened
from skcopula._core.tables import Table
from skcopula._core.time_order import check_oldest_first, warn_of_gap
from skcopula._utils.arguments import check_choice
from skcopula._utils.arrays import Array
from skcopula._utils.fitting import warn
from skcopula.exceptions import DataWarning


def state_before(fitted: Any, table: Table) -> dict[str, Any]:
    """Validate a fitted filter's new rows, and return the state from which it begins them."""
    is_later = continues(fitted, table, getattr(fitted, "end_state_", {}).get("date"))
    return fitted.end_state_ if is_later else fitted.presample_state_


def continues(fitted: Any, table: Table, last: Dates | None) -> bool:
    """Tell whether a filter takes these rows to follow the `last` date, and warn if they do not."""
    check_choice("start", fitted.start, ["presample", "continue"])
    check_oldest_first(table)
    if fitted.start == "continue" and last is not None:
        if (table.dates[:1] <= last).any():
            message = (
                f"start='continue' takes X to follow the training rows, but X begins at "
                f"{table.index[0]}, before they end. Use start='presample' for those rows."
            )
            warn(message, DataWarning)
        if not is_screened():
            warn_of_gap(table, last, fitted._training.get("step", np.nan))
    return fitted.start == "continue"


def checked_path(fitted: Any, path: Array, residuals: Table) -> Array:
    """Return the series that a filter generated from `residuals`, with a warning if it explodes."""
    if (exploded := is_exploding(path, fitted._training)).any() and not is_screened():
        message = (
            f"The series explodes, reaching {path[exploded][0]:.3g} in "
            f"{residuals.locate(exploded)}. inverse_transform reads the rows as one path, each "
            "after the one before. For separate scenarios of the next period, use a joint model's "
            "simulate(horizon=1), or call inverse_transform on one row at a time."
        )
        warn(message, DataWarning)
    return path
