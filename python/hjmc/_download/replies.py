"""What a reply holds. Status 200 does not mean data."""

import io
import re
from typing import TypeAlias

import pandas as pd

from hjmc._download.client import NothingThere
from hjmc._download.publishers import Publisher
from hjmc._errors import DownloadError, InputError
from hjmc._market.dated.conventions import benchmark_of
from hjmc._market.dated.days import date_of
from hjmc._market.dated.read_fixings import read_fixings
from hjmc._market.history_reader.labels import find_tenors
from hjmc._market.history_reader.read import read_history
from hjmc._market.tenors import SAME_TENOR_YEARS
from hjmc._reading import listed

# Decimals by date, as `History.to_frame` gives them. Fixings are one column, headed by their index.
Rates: TypeAlias = pd.DataFrame

_NUMBER_CELL = re.compile(rb"[,;:] ?-?[0-9]+([.,][0-9]+)?\s*([,;}\r\n]|$)")


def read_reply(publisher: Publisher, series: tuple[str, ...], content: bytes) -> Rates:
    """It is empty if the reply is sound and says that there are no rates."""
    text = content.removeprefix(b"\xef\xbb\xbf").strip()
    if not text:
        raise NothingThere("the reply is empty")
    if text.startswith(b"<"):
        raise DownloadError("the reply is a web page, not a table: an error page, or a proxy's")
    if not text.startswith((b"{", b"PK")):
        lines = text.splitlines()
        if len(lines) > 1 and lines[-1].count(b",") < min(line.count(b",") for line in lines[:-1]):
            raise DownloadError("the reply was cut off in its last row")
    if re.match(publisher.heading, text) and not _NUMBER_CELL.search(text):
        return pd.DataFrame(index=pd.DatetimeIndex([], name="date"))
    if series in publisher.fixings and series and not text.startswith(b"PK") and series[0].encode() not in text.upper():
        raise DownloadError(f"the reply does not hold the series {series[0]}")
    stream = io.BytesIO(content)
    stream.name = f"the reply from {publisher.title}"
    try:
        if index := publisher.fixings.get(series):
            fixings = read_fixings(stream, benchmark_of(index), "percent", None)
            dates = pd.DatetimeIndex([date_of(day) for day in fixings.days], name="date").as_unit("ns")
            return pd.DataFrame({index: fixings.rates}, dates)
        history = read_history(stream, **publisher.options)
    except InputError as error:
        raise DownloadError(str(error)) from None
    if not isinstance(history.dates, pd.DatetimeIndex):
        raise DownloadError("the reply has no dates")
    return history.to_frame()


def missing_series(publisher: Publisher, series: tuple[str, ...], parts: list[Rates]) -> str:
    """Those that were asked for and are in none of the yearly `parts`, or not in all, for a message."""
    if series in publisher.fixings or not series:
        return ""
    labels = [publisher.key_prefix + name for name in series]
    tenors = find_tenors(labels, quote=parts[-1].attrs["quote"]).tenors  # a series of another curve has none
    sent = {part.index[0].year: part.dropna(axis=1, how="all").columns.to_numpy(float) for part in parts}
    missing = []
    for position, name in enumerate(series):
        tenor = tenors.get(position, -1.0)
        years = [str(year) for year, held in sent.items() if not (abs(held - tenor) < SAME_TENOR_YEARS).any()]
        if years:
            missing.append(name if len(years) == len(sent) else f"{name} (in {listed(years)})")
    return ", ".join(missing)
