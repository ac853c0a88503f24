"""`download`: a publisher's rates between two dates."""

import datetime
import os
import re
from collections.abc import Iterable
from typing import TypeAlias

import pandas as pd

from hjmc import _checks
from hjmc._download.cache import Slot, cache_folder
from hjmc._download.client import USER_AGENT, Client
from hjmc._download.parts import Part
from hjmc._download.publishers import Publisher, publisher_of
from hjmc._download.replies import Rates, missing_series
from hjmc._errors import DownloadError, InputError, warn
from hjmc._market.history import Day, History, day_span
from hjmc._market.sampling import sampling_note
from hjmc._market.units import stated_units
from hjmc._pricing.progress import progress_bar

Downloaded: TypeAlias = "History | pd.Series[float]"

_LONGEST_TIMEOUT_SECONDS = 3600
_LONGEST_GAP = pd.Timedelta(days=45)  # so that monthly series pass
_ORIGIN = re.compile(r"https?://[^\s/?#@]+(/[^\s?#]*)?", re.IGNORECASE)


def download(
    publisher: str,
    *,
    start: Day | None = None,
    end: Day | None = None,
    series: str | Iterable[str] | None = None,
    cache: bool | str | os.PathLike[str] = True,
    refresh: bool = False,
    offline: bool = False,
    timeout: float = 60,
    base_url: str | None = None,
    user_agent: str | None = None,
) -> Downloaded:
    """A publisher's curves as a History, or its fixings as a Series of decimals by date.

    publisher: "treasury", "fred", "moex" (the Moscow Exchange), "ecb", or "sofr" (the New York Fed's fixings).
    start, end: both included; "2024" and "2024-06" are periods. By default it runs to today, from the start of the
        year before `end`. The Moscow Exchange's curves and the New York Fed's fixings run from their beginning.
    series: FRED's ids, or the ECB's such as "PY_10Y", in place of the usual curve.
    cache: a folder, or False for none. By default HJMC_CACHE_DIR, or else the platform's own.
    refresh: fetch again what is cached. `offline` fetches nothing.
    timeout: the seconds that a server may stay silent.
    base_url: a mirror, in place of the publisher's scheme and host. By default HJMC_BASE_URL, if that is set.
    user_agent: the User-Agent header. By default HJMC_USER_AGENT, or else the names of hjmc and its HTTP library.
    """
    source = publisher_of(publisher)
    names, origin, folder = source.chosen_series(series), _origin(base_url), cache_folder(cache)
    refresh, offline = _checks.flag("refresh", refresh), _checks.flag("offline", offline)
    if refresh and offline:
        raise InputError("give refresh= (--refresh) or offline= (--offline), not both")
    if (timeout := _checks.number("timeout", timeout, above=0)) > _LONGEST_TIMEOUT_SECONDS:
        raise InputError(f"timeout must be at most {_LONGEST_TIMEOUT_SECONDS:,} seconds, not {timeout:g}")
    today, agent = _today(), _user_agent(user_agent)
    first, last = _period(source, start, end, today)
    spans = [(source.first_day, today)]
    if source.by_year:
        years = range(first.year, last.year + 1)
        spans = [(max(datetime.date(year, 1, 1), source.first_day), datetime.date(year, 12, 31)) for year in years]
    found = []
    with progress_bar(len(spans), unit="files") as progress, Client(timeout, progress, agent) as client:
        for span in spans:
            part = Part(source, names, Slot(folder, source.address(origin, span[0].year, names)), *span, today)
            found.append(part.rates(None if offline else client, last, refresh=refresh))
            progress(1)
    return _joined(source, names, found, first, last)


def _today() -> datetime.date:
    return datetime.date.today()


def _origin(base_url: str | None) -> str | None:
    if base_url is None and not (base_url := os.environ.get("HJMC_BASE_URL")):
        return None
    if not isinstance(base_url, str) or not _ORIGIN.fullmatch(base_url):
        raise InputError("base_url (--base-url, HJMC_BASE_URL) must be http(s)://HOST[:PORT][/PATH], with no password")
    return base_url.rstrip("/")


def _user_agent(given: str | None) -> str:
    agent = os.environ.get("HJMC_USER_AGENT") or USER_AGENT if given is None else given
    if not isinstance(agent, str) or not re.fullmatch(r"[ -~]{1,500}", agent.strip()):
        raise InputError("user_agent (--user-agent, HJMC_USER_AGENT) must be one line of 1 to 500 ASCII characters")
    return agent.strip()


def _period(
    source: Publisher, start: Day | None, end: Day | None, today: datetime.date
) -> tuple[datetime.date, datetime.date]:
    last = today if end is None else min(_span("end", end)[1], today)
    whole = not source.by_year or () in source.fixings  # a seasoned trade can need any fixing
    if start is not None:
        first = _span("start", start)[0]
    else:
        first = source.first_day if whole or last <= source.first_day else datetime.date(last.year - 1, 1, 1)
    if max(first, source.first_day) > last:
        raise InputError(
            f"there is nothing from {first} to {last}: the rates of {source.title} run from {source.first_day} to today"
        )
    return max(first, source.first_day), last


def _span(name: str, day: Day) -> list[datetime.date]:
    return [moment.date() for moment in day_span(name, str(day) if type(day) is int else day)]


def _joined(
    source: Publisher, series: tuple[str, ...], found: list[Rates], first: datetime.date, last: datetime.date
) -> Downloaded:
    ends = pd.Timestamp(first), pd.Timestamp(last)
    parts = [part for part in (rates.loc[ends[0] : ends[1]] for rates in found) if len(part)]
    if not parts:
        raise DownloadError(f"{source.title} sent no rates from {first} to {last}")
    rates = pd.concat(parts).dropna(axis=1, how="all")
    dates = pd.DatetimeIndex(rates.index)
    notes = [f"Downloaded from {source.title}."]
    if missing := missing_series(source, series, parts):
        notes.append(f"It sent no rates of {missing}.")
        if series != source.series or source.by_series:  # FRED's usual curve has tenors that start late, or pause
            warn(f"{source.title} sent no rates of {missing}")
    edges = pd.DatetimeIndex([ends[0], *dates, ends[1]])
    gap = int((edges[1:] - edges[:-1]).argmax())
    if edges[gap + 1] - edges[gap] > _LONGEST_GAP:
        notes.append(f"It sent no rates between {edges[gap].date()} and {edges[gap + 1].date()}.")
        if 0 < gap < len(dates):
            warn(f"{source.title} sent no rates between {edges[gap].date()} and {edges[gap + 1].date()}")
    if series in source.fixings:
        fixings = rates.iloc[:, 0]
        fixings.attrs["notes"] = tuple(notes)
        return fixings
    kind = {name: parts[-1].attrs[name] for name in ("quote", "compounding")}
    with stated_units():
        history = History(dates, rates.columns, rates, **kind)
        return History(dates, history.tenors, history.rates, **kind, notes=[*notes, sampling_note(history)])
