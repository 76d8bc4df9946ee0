"""The labels of a panel's units and periods, and the periods' places in time."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skcopula._core.dates import read_calendar
from skcopula._utils.arrays import IntArray
from skcopula._utils.fitting import first_few, warn
from skcopula.exceptions import DataWarning

Labels = NDArray[Any]

# Two dates that are at least this many days apart are counted in months.
_SHORTEST_MONTH = 25
_YEAR_AND_PART = re.compile(r"(18|19|20)\d{3,4}")


def positions(labels: Labels, among: Labels) -> IntArray:
    """Return where each label stands `among` others, or -1."""
    known = {label: position for position, label in enumerate(among)}
    return np.array([known.get(label, -1) for label in labels], dtype=np.intp)


def encode(ids: Any, name: str, are_periods: bool = True) -> tuple[Labels, IntArray, bool]:
    """Return the distinct labels in order, each row's position there, and if that order is a guess.

    Periods that are text go in the order of the calendar, or failing that of the alphabet.
    """
    values = np.asarray(ids)
    if hasattr(ids, "isna"):
        missing = np.asarray(ids.isna())
    else:
        missing = np.array([value is None or value != value for value in values])
    if missing.any():
        raise ValueError(
            f"{name} is missing in row {missing.argmax()}. Drop or label that row; in a file it "
            "may be an empty line, a title, units or totals."
        )
    if values.dtype.kind == "M":
        values = values.astype("datetime64[us]")
    elif values.dtype.kind == "f" and np.isfinite(values).all() and (values % 1 == 0).all():
        values = values.astype(np.int64)
    try:
        labels, codes = np.unique(values, return_inverse=True)
    except TypeError:
        raise ValueError(f"{name} mixes numbers, text or dates. Give it one type.") from None
    order, is_guess = time_order(labels) if are_periods else (np.arange(len(labels)), False)
    # Categories are in alphabetical order unless someone chose another, and a calendar beats that.
    if is_ordered(ids) and (is_guess or not ids.dtype.categories.is_monotonic_increasing):
        order, is_guess = np.argsort(positions(labels, np.asarray(ids.dtype.categories))), False
    return labels[order], np.argsort(order)[codes], is_guess


def is_ordered(ids: Any) -> bool:
    """Tell whether labels are categories with an order of their own."""
    return getattr(getattr(ids, "dtype", None), "ordered", False)


def time_order(periods: Labels) -> tuple[IntArray, bool]:
    """Return the order of distinct periods, and whether it is a guess."""
    if not isinstance(periods[0], str):
        return np.argsort(periods), False
    calendar = read_calendar(periods)
    if calendar is not None and not np.isnat(calendar.dates).any():
        order = np.argsort(calendar.dates, kind="stable")
        if calendar.is_ambiguous:
            message = (
                f"The periods are ambiguous: day and month can be read either way. They are taken "
                f"in the order {first_few(periods[order].tolist(), 4)}. Parse them as dates."
            )
            warn(message, DataWarning)
        return order, False
    # Text such as 2001H2 sorts by time.
    shapes = {re.sub(r"\d", "9", period) for period in periods}
    is_sortable = len(shapes) == 1 and shapes.pop().startswith("9999")
    return np.argsort(periods), not is_sortable


def steps_between(periods: Labels) -> IntArray:
    """Return how many periods each one lies after the one before: 1, unless some are missing.

    Periods count as missing only where the spacing is otherwise regular. Weekends and holidays
    between trading days do not.
    """
    ones = np.ones(len(periods) - 1, dtype=np.intp)
    steps = _steps(periods) if len(periods) > 2 else None
    if steps is None or not steps.min() > 0:
        return ones
    multiples = steps / steps.min()
    counts = np.round(multiples).astype(np.intp)
    is_regular = np.allclose(multiples, counts, rtol=0, atol=0.05) and np.mean(counts == 1) >= 0.5
    return counts if is_regular else ones


def _steps(periods: Labels) -> Any:
    """Return the time between the periods in some unit, or None if it is unknown."""
    codes = list(map(str, periods))
    if all(_YEAR_AND_PART.fullmatch(code) and len(code) == len(codes[0]) for code in codes):
        # The digits after the year may be a month, a week or a term. So a year is taken to consist
        # of the parts that occur in any year, except that most years have no week 53.
        parts, places = np.unique([code[4:] for code in codes], return_inverse=True)
        steps = np.diff(np.array([int(code[:4]) for code in codes]) * len(parts) + places)
        return steps - ((parts[-1] == "53") & (parts[places[:-1]] == "52") & (steps > 1))
    if periods.dtype.kind != "f" and (calendar := read_calendar(periods, "time")):
        return _calendar_steps(calendar.dates)
    return np.diff(periods.astype(float)) if periods.dtype.kind in "iuf" else None


def _calendar_steps(dates: Labels) -> Any:
    days = np.diff(dates) / np.timedelta64(1, "D")
    # Months differ in length, whereas whole weeks do not.
    if days.min() >= _SHORTEST_MONTH and (days % 7).any():
        return np.diff(dates.astype("datetime64[M]")).astype(float)
    n_weekdays = len(np.unique(dates.astype("datetime64[D]").astype(int) % 7))
    return days if days.min() >= 7 or (days.min() >= 1 and n_weekdays == 7) else None
