"""Reads labels of rows or periods as dates, in any of the usual spellings."""

import functools
import re
from collections import Counter
from collections.abc import Iterator
from itertools import compress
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
    r"""(?:(?<=\d)t|[\ ,]+) (\d{1,2})                    # The hour.
    (?: :(\d\d) | (?<=t\d\d)(\d\d) | (?=\ ?[ap]m) )       # The minute, as in 4:30, T0430 or 4 PM.
    (?: :?(\d\d(?:\.\d+)?) )? \ ?([ap]m)?                 # The second, and the half of the day.
    \ ?(?:[a-z]{1,4})? \ ?(?:([-+]\d\d):?(\d\d))? $       # The zone's name, and its offset.
    """,
    re.VERBOSE,
)
_DATE_NAME = re.compile(r".*(date|year|timestamp).*|month|quarter|day|time|period")
# Letters that only fill, as in "2001M01" or "3rd".
_FILLERS = ("m", "st", "nd", "rd", "th")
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
# Ways to read digits as a date. 20101231 is "ymd": dividing by 100 splits off the day, and dividing
# by 100 again the month. H, M and S are the hour, the minute and the second.
_DIGITS = (
    ("ymd", (100, 100)),
    ("mdy", (10_000, 100)),
    ("dmy", (10_000, 100)),
    ("ymdHM", (100,) * 4),
    ("ymdHMS", (100,) * 5),
    ("ym", (100,)),
    ("yq", (10,)),
    ("y", ()),
)
_SECONDS = {"H": 3600, "M": 60, "S": 1}
_EPOCH = np.datetime64("1970-01-01", "us")
# The range, origin and seconds per unit of serial days, and of Unix seconds and milliseconds.
_COUNTS = (
    (1e4, 1e5, np.datetime64("1899-12-30", "us"), 86_400),
    (1e8, 1e10, _EPOCH, 1),
    (1e11, 1e13, _EPOCH, 1e-3),
)
_YEARS = range(1600, 2300)
# This share of the labels may be something else, such as a footer.
_STRAY = 0.02
# Day-first or month-first is ruled out if it spaces the dates this many times less evenly.
_CLEARLY = 3.0


class Calendar(NamedTuple):
    """The `dates` that labels stand for, and whether they might as well have another order."""

    dates: Dates
    is_ambiguous: bool = False


def read_calendar(labels: Any, name: Any = None) -> Calendar | None:
    """Read an index or an array of labels, or return None unless they are dates.

    Numbers count as dates if they spell one, as 20101231 does. Years, a spreadsheet's serial days
    and Unix times count only under a `name` that says so, since they look like the numbers of
    rows. A few labels among many dates, such as "Total", get NaT.
    """
    if not len(labels):
        return None
    if getattr(labels, "nlevels", 1) > 1:
        return _from_levels(labels)
    if getattr(labels, "inferred_type", None) == "period":
        labels = labels.to_timestamp()
    values = np.asarray(labels.tz_convert(None) if getattr(labels, "tz", None) else labels)
    if values.dtype.kind in "Mm":
        return Calendar(values if values.dtype.kind == "M" else _EPOCH + values)
    if values.dtype.kind in "iuf":
        return _from_numbers(values, _DATE_NAME.fullmatch(str(name).lower()) is not None)
    if values.dtype.kind not in "OU" or _split(str(values[len(values) // 2])) is None:
        return None
    return _from_text(tuple(map(str, values)))


def _from_levels(index: Any) -> Calendar | None:
    """Read levels named year, month and so on, or else the only level that holds dates."""
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    names = [str(level.name).lower() for level in levels]
    are_parts = set(names) <= {"year", "quarter", "month", "day"} and "year" in names
    if are_parts and all(level.dtype.kind in "iu" for level in levels):
        dates = _assembled({n[0]: np.asarray(v) for n, v in zip(names, levels, strict=True)})
        return None if dates is None else Calendar(dates)
    found = [calendar for level in levels if (calendar := read_calendar(level, level.name))]
    return found[0] if len(found) == 1 else None


def _from_numbers(values: NDArray[Any], is_named: bool) -> Calendar | None:
    low, high = values.min(), values.max()
    if not (low >= _YEARS[0] and np.isfinite(high)):
        return None
    if is_named and high < _YEARS[-1] and (values % 1).any():  # Years with fractions.
        return Calendar(_EPOCH + ((values - 1970) * 365.25 * 86_400).astype("timedelta64[s]"))
    whole = values.astype(np.int64)
    for kinds, sizes in _DIGITS if (whole == values).all() else ():
        parts, rest = list[IntArray](), whole
        for size in sizes:
            rest, part = np.divmod(rest, size)
            parts.insert(0, part)
        named = dict(zip(kinds, [rest, *parts], strict=True))
        # The numbers of rows can spell a few months by chance, but not a run into another year.
        is_telling = "d" in kinds or (len(sizes) and np.ptp(rest) > 0 and len(rest) > 7)
        if (is_named or is_telling) and (dates := _assembled(named)) is not None:
            clock = sum(named.get(unit, 0) * size for unit, size in _SECONDS.items())
            return Calendar(dates + np.asarray(clock).astype("timedelta64[s]"))
    for first, last, origin, seconds in _COUNTS if is_named else ():
        if first <= low and high < last:
            return Calendar(origin + (values * (1e6 * seconds)).astype("timedelta64[us]"))
    return None


# A fit reads the same index many times.
@functools.lru_cache(maxsize=4)
def _from_text(labels: tuple[str, ...]) -> Calendar | None:
    split = list(map(_split, labels))
    ((shape, count),) = Counter(parts and parts[0] for parts in split).most_common(1)
    if shape is None or count < (1 - _STRAY) * len(labels):
        return None
    is_date = np.array([parts is not None and parts[0] == shape for parts in split])
    _, numbers, seconds = zip(*compress(split, is_date), strict=True)  # type: ignore[misc]
    if (found := _best_reading(shape, np.array(numbers), np.array(seconds))) is None:
        return None
    dates = np.full(len(labels), np.datetime64("NaT", "us"))
    dates[is_date] = found.dates
    return found._replace(dates=dates)


def _best_reading(shape: str, numbers: IntArray, seconds: NDArray[Any]) -> Calendar | None:
    clock = np.round(1e6 * seconds).astype("timedelta64[us]")
    if shape == "9":
        found = _from_numbers(numbers[:, 0], is_named=int(numbers.max()) in _YEARS)
        return found and Calendar(found.dates + clock)
    readings = [dates + clock for dates in _readings(shape, numbers)]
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
        hour, minute, compact_minute, second, half, ahead, ahead_minutes = clock.groups()
        hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
        offset = 60 * int(ahead) + int(ahead[0] + ahead_minutes) if ahead else 0
        seconds = 60 * (60 * hours + int(minute or compact_minute or 0) - offset) + float(
            second or 0
        )
        text = text[: clock.start()]
    shape, numbers = [], []
    for word in re.findall(r"\d+|[^\W\d_]+", text):
        if word.isdecimal() and len(word) <= 14:
            shape.append("9")
            numbers.append(int(word))
        elif word in _MONTHS:
            shape.append("m")
            numbers.append(_MONTHS[word])
        elif word in ("q", "w"):
            shape.append(word)
        # In Chinese, Japanese and Korean one character follows the year, the month and the day.
        elif not numbers or not (word in _FILLERS or (len(word) == 1 and not word.isascii())):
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
    if len(distinct) > 90:  # The rows' order must then tell where a century ends.
        unwrapped = np.unwrap(years, period=100)
        return unwrapped + 2000 - unwrapped.max() // 100 * 100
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
