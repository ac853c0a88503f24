"""Who can be downloaded from, and at what address."""

import datetime
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from hjmc import _checks
from hjmc._errors import InputError

MAX_SERIES = 50


@dataclass(frozen=True)
class Publisher:
    title: str
    origin: str
    path: str  # with the fields that `address` fills in. One that has no dates gives the whole history
    first_day: datetime.date
    heading: bytes  # a pattern for the start of a reply, which tells one without rates from an error
    options: Mapping[str, Any] = field(default_factory=dict)  # for `read_history`
    series: tuple[str, ...] = ()  # the default ones, if there is a choice
    separator: str = ","
    key_prefix: str = ""  # what a reply puts before a series' name
    by_series: bool = False  # a reply gives one series after another, so a cut takes tenors and leaves every date
    most_series: int = MAX_SERIES
    fixings: Mapping[tuple[str, ...], str] = field(default_factory=dict)  # the index whose fixings those series are

    @property
    def by_year(self) -> bool:
        return "{year}" in self.path or "{firsts}" in self.path

    def address(self, origin: str | None, year: int, series: tuple[str, ...]) -> str:
        """Always of a whole year, so that any request within it finds the same cached reply."""
        firsts, lasts = (",".join([f"{year}-{day}"] * len(series)) for day in ("01-01", "12-31"))
        path = self.path.format(year=year, series=self.separator.join(series), firsts=firsts, lasts=lasts)
        return (origin or self.origin) + path

    def chosen_series(self, series: str | Iterable[str] | None) -> tuple[str, ...]:
        if series is None:
            return self.series
        if not self.series:
            raise InputError(f"series (--series) does not apply to {self.title}")
        given = series.split(",") if isinstance(series, str) else series if isinstance(series, Iterable) else [series]
        names = tuple(dict.fromkeys(_checks.instance("a series", name, str).strip().upper() for name in given))
        _checks.whole(f"the number of series from {self.title}", len(names), at_most=self.most_series)
        for name in names:
            if not re.fullmatch("[A-Z0-9_]{1,30}", name):
                raise InputError(f"series (--series) holds {name!r:.40}, which is not an id such as {self.series[-1]}")
            if (name,) in self.fixings and len(names) > 1:
                raise InputError(f"{name} is a series of fixings, not a tenor of a curve: download it alone")
        return names


_TREASURY_TENORS = ("1MO", "3MO", "6MO", "1", "2", "3", "5", "7", "10", "20", "30")
_ECB_TENORS = ("3M", "6M", "9M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "15Y", "20Y", "25Y", "30Y")

PUBLISHERS = {
    "treasury": Publisher(
        "the US Treasury",
        "https://home.treasury.gov",
        "/resource-center/data-chart-center/interest-rates/daily-treasury-rates.csv/{year}/all"
        "?type=daily_treasury_yield_curve&field_tdr_date_value={year}&page&_format=csv",
        datetime.date(1990, 1, 2),
        heading=b"Date,",
        options={"quote": "par", "unit": "percent", "dayfirst": False},
    ),
    "fred": Publisher(
        "FRED",
        "https://fred.stlouisfed.org",
        "/graph/fredgraph.csv?id={series}&cosd={firsts}&coed={lasts}",
        datetime.date(1962, 1, 2),
        heading=b"(observation_date|DATE),",
        options={"unit": "percent"},
        series=tuple(f"DGS{tenor}" for tenor in _TREASURY_TENORS),
        most_series=12,
        fixings={("SOFR",): "SOFR", ("IUDSOIA",): "SONIA", ("ECBESTRVOLWGTTRMDMNRT",): "ESTR"},
    ),
    "moex": Publisher(
        "the Moscow Exchange",
        "https://moex.com",
        "/iss/downloads/engines/stock/zcyc/dynamic.csv.zip",
        datetime.date(2014, 1, 6),
        heading=b"params",
    ),
    "ecb": Publisher(
        "the ECB",
        "https://data-api.ecb.europa.eu",
        "/service/data/YC/B.U2.EUR.4F.G_N_A.SV_C_YM.{series}"
        "?format=csvdata&detail=dataonly&startPeriod={year}-01-01&endPeriod={year}-12-31",
        datetime.date(2004, 9, 6),
        heading=b"KEY,",
        options={"unit": "percent"},
        series=tuple(f"SR_{tenor}" for tenor in _ECB_TENORS),
        separator="+",
        key_prefix="YC.B.U2.EUR.4F.G_N_A.SV_C_YM.",
        by_series=True,
    ),
    "sofr": Publisher(
        "the Federal Reserve Bank of New York",
        "https://markets.newyorkfed.org",
        "/api/rates/secured/sofr/search.json?startDate={year}-01-01&endDate={year}-12-31",
        datetime.date(2018, 4, 2),
        heading=rb'\{\s*"refRates"\s*:\s*\[\s*\]\s*\}',
        fixings={(): "SOFR"},
    ),
}

_OTHER_NAMES = {"ustreasury": "treasury", "ust": "treasury", "moscow": "moex", "nyfed": "sofr"}


def publisher_of(name: object) -> Publisher:
    key = re.sub("[-_ ]", "", name.lower()) if isinstance(name, str) else ""
    key = _OTHER_NAMES.get(key, key)
    return PUBLISHERS[key if key in PUBLISHERS else _checks.choice("publisher", name, PUBLISHERS)]
