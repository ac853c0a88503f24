"""QuantLib's calendars of one market share their holidays, and anyone may change them."""

import pytest
import QuantLib as ql

import hjmc
from hjmc._market.dated.calendars import business_days, ordinal_of
from hjmc._market.dated.conventions import CALENDARS
from support.dated import hull_white, to_ql

MODEL = hull_white(hjmc.Curve.flat(0.04, date="2025-01-15"))


@pytest.mark.parametrize("name", [*CALENDARS, "London+Tokyo"])
def test_the_copy_has_quantlibs_days(name):
    parts = [CALENDARS[part](ql) for part in name.split("+")]
    theirs, span = ql.JointCalendar(parts[0], parts[-1]), (to_ql("2015-01-01"), to_ql("2045-01-01"))
    ours, expected = business_days(name), list(map(ordinal_of, theirs.businessDayList(*span)))
    assert list(map(ordinal_of, ours.calendar.businessDayList(*span))) == expected
    assert ours.days[(expected[0] <= ours.days) & (ours.days <= expected[-1])].tolist() == expected


@pytest.mark.parametrize("calendar", ["TARGET", "TARGET+weekends+none"])
def test_a_holiday_added_later_drops_no_period(calendar):
    estr = hjmc.Index("ESTR")
    hjmc.closed_form(MODEL, estr.swap("spot", "1y", 0.04))
    ql.TARGET().addHoliday(to_ql("2030-08-13"))
    try:
        flows = hjmc.cash_flows(MODEL, estr.swap("2025-08-13", "2030-08-13", 0.04, calendar=calendar))
    finally:
        ql.TARGET().removeHoliday(to_ql("2030-08-13"))
    assert (len(flows), str(flows["end"].max().date())) == (10, "2030-08-13")
