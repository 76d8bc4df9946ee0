import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skcopula._core.dates import read_calendar

DAYS = pd.bdate_range("1998-11-20", periods=400)
MONTHS = pd.date_range("1962-01-01", periods=600, freq="MS")
QUARTERS = pd.date_range("2001-01-01", periods=30, freq="QS")


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d", "%m/%d/%y"),
        *("%d-%b-%y", "%d %B %Y", "%b %d, %Y", "%A, %d %B %Y", "%d%b%Y", "%d-%m-%y"),
        *("%m/%d/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%Y-%m-%dT%H:%M:%SZ"),
        *("%Y-%m-%d %H:%M:%S EST", "%Y%m%d%H%M", "%Y-%m-%dT%H%M%S", "%m%d%Y", "%m/%d/%Y 12 AM"),
        "%Y\u5e74%m\u6708%d\u65e5",
    ],
)
@pytest.mark.parametrize("dates", [DAYS, DAYS[::-1]], ids=["oldest", "newest"])
def test_days(spelling, dates):
    assert_array_equal(read_calendar(dates.strftime(spelling)).dates, dates.values)


@pytest.mark.parametrize(
    "spelling",
    ["%Y %b", "%b %Y", "%b-%y", "%Y-%m", "%m/%Y", "%YM%m", "%Y%m", "%m/%d/%Y", "%d/%m/%Y"],
)
def test_months(spelling):
    assert_array_equal(read_calendar(MONTHS.strftime(spelling)).dates, MONTHS.values)


@pytest.mark.parametrize("spelling", ["{y}Q{q}", "{y}-Q{q}", "Q{q} {y}", "{q}Q{y}", "{y}{q}"])
def test_quarters(spelling):
    labels = np.array([spelling.format(y=date.year, q=date.quarter) for date in QUARTERS])
    assert_array_equal(read_calendar(labels).dates, QUARTERS.values)


def test_other_types():
    serial = (DAYS - datetime.datetime(1899, 12, 30)).days
    for labels in (
        pd.Index(DAYS.date),
        DAYS.to_period("D"),
        DAYS.strftime("%Y%m%d").astype(int),
        DAYS.astype("timestamp[ns][pyarrow]"),
        DAYS.tz_localize("UTC").astype("timestamp[ns, tz=UTC][pyarrow]"),
        serial,
        (DAYS - pd.Timestamp(0)) // pd.Timedelta(seconds=1),
        DAYS - pd.Timestamp(0),
        DAYS.tz_localize("UTC").tz_convert("Asia/Tokyo"),
        pd.MultiIndex.from_arrays(
            [DAYS.year, DAYS.month, DAYS.day], names=["year", "month", "day"]
        ),
        pd.MultiIndex.from_product([["a"], DAYS]),
    ):
        assert_array_equal(read_calendar(labels, "Date").dates, DAYS.values)


def test_the_hour_that_repeats_in_autumn_does_not_go_back():
    hours = pd.date_range("2020-11-01", periods=9, freq="30min", tz="America/New_York")
    assert_array_equal(read_calendar(hours.astype(str)).dates, hours.tz_convert(None))


@pytest.mark.parametrize(
    "labels",
    [
        np.arange(3000)[::-1],
        np.arange(1900, 2100)[::-1],
        np.arange(200_000, 200_500),
        np.arange(200_101, 200_111),
        np.array(["a", "b"]),
        np.array(["1-2", "2-1"]),
        np.array(["2010-02-28", "2010-02-30"]),
        np.array(["firm 12", "firm 3"]),
        np.array([20101231.5, 20101230.5]),
    ],
)
def test_other_labels_are_no_dates(labels):
    assert read_calendar(labels) is None


def test_an_order_that_depends_on_the_reading_is_flagged():
    assert read_calendar(np.array(["01/02/2001", "02/01/2001"])).is_ambiguous
    assert not read_calendar(np.array(["01/02/2001", "02/02/2001"])).is_ambiguous


def test_a_footer_among_dates():
    dates = read_calendar(np.array([*DAYS.strftime("%m/%d/%Y"), "Mean"])).dates
    assert_array_equal(dates[:-1], DAYS.values)
    assert np.isnat(dates[-1])


def test_a_whole_century_of_two_digit_years():
    months = pd.date_range("1915-01-31", "2014-12-31", freq="ME")
    assert_array_equal(read_calendar(months.strftime("%m/%d/%y")).dates, months.values)
