"""Reads labels of rows or periods as dates, in any of the usual spellings."""

import functools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skcopula._utils.arrays import IntArray

Dates: TypeAlias = NDArray[np.datetime64]

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan january",
            "feb february",
            "mar march",
            "apr april",
            "may",
            "jun june",
            "jul july",
            "aug august",
            "sep sept september",
            "oct october",
            "nov november",
            "dec december",
        ),
        start=1,
    )
    for name in names.split()
}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_CLOCK = re.compile(
    r"[t ,]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|gmt|([-+]\d\d):?(\d\d))?$"
)
# The shapes of a label, with "9" for a number and "m" for a month's name, and what each part may
# be: a year, month, day, quarter or week.
_READINGS = {
    "9 9 9": ("ymd", "mdy", "dmy"),
    "9 m 9": ("dmy", "ymd"),
    "m 9 9": ("mdy",),
    "9 9": ("ym", "my"),
    "9 m": ("ym",),
    "m 9": ("my",),
    "9 q 9": ("yq", "qy"),
    "q 9 9": ("qy",),
    "9 w 9": ("yw",),
}
_YEARS = range(1600, 2300)
# A reading loses to another whose steps are this many times more even.
_CLEARLY = 3.0


class Calendar(NamedTuple):
    """The `dates` that labels stand for, and whether they might as well have another order."""

    dates: Dates
    is_ambiguous: bool = False


def read_calendar(labels: Any, name: Any = None) -> Calendar | None:
    """Read an index or an array of labels, or return None unless they are all dates.

    Numbers count as dates if they spell one, as 20101231 does. Years and a spreadsheet's serial
    days count only under a `name` that says so, since they look like the numbers of rows.
    """
    if not len(labels) or getattr(labels, "nlevels", 1) > 1:
        return None
    if getattr(labels, "inferred_type", None) == "period":
        labels = labels.to_timestamp()
    values = np.asarray(getattr(labels, "values", labels))
    if values.dtype.kind == "M":
        return Calendar(values)
    if values.dtype.kind in "iuf":
        return _from_numbers(values, str(name).lower())
    if values.dtype.kind not in "OU" or _split(str(values[0])) is None:
        return None
    return _from_text(tuple(map(str, values)))


def _from_numbers(values: NDArray[Any], name: str) -> Calendar | None:
    low, high = values.min(), values.max()
    if not (low >= _YEARS[0] and np.isfinite(high)) or (values % 1).any():
        return None
    is_named = re.search("date|year|month|quarter|day|time|period", name) is not None
    whole = values.astype(np.int64)
    # The numbers of rows can spell a few dates by chance, but not a run of more than a year.
    for kinds, sizes in (("ymd", (100, 100)), ("ym", (100,)), ("yq", (10,)), ("y", ())):
        parts, rest = list[IntArray](), whole
        for size in sizes:
            rest, part = np.divmod(rest, size)
            parts.insert(0, part)
        is_telling = (
            is_named or kinds == "ymd" or (len(sizes) and np.ptp(rest) > 0 and len(rest) > 7)
        )
        dates = _assembled(dict(zip(kinds, [rest, *parts], strict=True))) if is_telling else None
        if dates is not None:
            return Calendar(dates)
    if is_named and low >= 10_000 and high < 100_000:
        return Calendar(np.datetime64("1899-12-30", "us") + whole.astype("timedelta64[D]"))
    return None


# A fit reads the same index many times.
@functools.lru_cache(maxsize=4)
def _from_text(labels: tuple[str, ...]) -> Calendar | None:
    split = list(map(_split, labels))
    shapes = {parts and parts[0] for parts in split}
    if None in shapes or len(shapes) > 1:
        return None
    (shape, *_), numbers, seconds = zip(*split, strict=True)  # type: ignore[misc]
    clock = np.round(1e6 * np.array(seconds)).astype("timedelta64[us]")
    if shape == "9":
        found = _from_numbers(np.ravel(numbers), "date" if max(numbers)[0] in _YEARS else "")
        return found and Calendar(found.dates + clock)
    readings = [dates + clock for dates in _readings(shape, np.array(numbers))]
    if not readings:
        return None
    # Of day and month, the one that comes first is that which spaces the dates more evenly.
    best, *others = sorted(readings, key=_unevenness)
    order = np.argsort(best, kind="stable")
    rivals = [dates for dates in others if _unevenness(dates) < _CLEARLY * _unevenness(best)]
    return Calendar(best, any((np.diff(dates[order]).astype(int) < 0).any() for dates in rivals))


def _split(label: str) -> tuple[str, tuple[int, ...], float] | None:
    """Return a label's shape, the numbers of its date, and the seconds since midnight."""
    text, seconds = _WEEKDAY.sub("", label.strip().lower()), 0.0
    if clock := _CLOCK.search(text):
        hour, minute, second, half, ahead, ahead_minutes = clock.groups()
        hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
        offset = 60 * int(ahead) + int(ahead[0] + ahead_minutes) if ahead else 0
        seconds = 60 * (60 * hours + int(minute) - offset) + float(second or 0)
        text = text[: clock.start()]
    shape, numbers = [], []
    for word in re.findall(r"\d+|[^\W\d_]+", text):
        if word.isdecimal() and len(word) <= 8:
            shape.append("9")
            numbers.append(int(word))
        elif word in _MONTHS:
            shape.append("m")
            numbers.append(_MONTHS[word])
        elif word in ("q", "w"):
            shape.append(word)
        elif not numbers or word not in ("m", "st", "nd", "rd", "th"):
            return None
    spelled = " ".join(shape)
    return (spelled, tuple(numbers), seconds) if spelled in _READINGS or spelled == "9" else None


def _readings(shape: str, numbers: IntArray) -> Iterator[Dates]:
    for kinds in _READINGS[shape]:
        parts = dict(zip(kinds, numbers.T, strict=True))
        # Two bare numbers, as in "3-12", are too little to take for a date.
        if parts["y"].max() < 100 and shape != "9 9":
            parts["y"] = _with_centuries(parts["y"])
        if (dates := _assembled(parts)) is not None:
            yield dates


def _with_centuries(years: IntArray) -> IntArray:
    """Complete years of two digits so that they span the shortest time."""
    distinct = np.unique(years)
    first = distinct[np.diff(distinct, prepend=distinct[-1] - 100).argmax()]
    is_old = first > distinct[0] or first > 50
    return years + np.where(is_old & (years >= first), 1900, 2000)


def _assembled(parts: dict[str, Any]) -> Dates | None:
    """Return the dates with these parts, or None if any does not exist."""
    year, month = parts["y"], parts.get("m", 3 * parts.get("q", 1) - 2)
    week, day = parts.get("w", 1), parts.get("d", 1)
    ranges = ((year, _YEARS[0], _YEARS[-1]), (month, 1, 12), (week, 1, 53), (day, 1, 31))
    if not all(low <= np.min(part) and np.max(part) <= high for part, low, high in ranges):
        return None
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1)
    if (dates.astype("datetime64[M]") != months).any():
        return None
    if "w" in parts:  # The first week is the one that holds the 4th of January.
        dates = np.busday_offset(dates + 3, week - 1, roll="backward", weekmask="Mon")
    return dates.astype("datetime64[us]")


def _unevenness(dates: Dates) -> float:
    """Return the longest step between the dates, in typical steps."""
    steps = np.diff(np.unique(dates.astype("datetime64[D]"))).astype(float)
    return float(steps.max() / np.median(steps)) if steps.size else 1.0
