"""Inputs past each limit, just and far. Run as a script, it prints each refusal under a cap on memory and CPU time."""

import bz2
import datetime
import gzip
import io
import itertools
import json
import resource
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import hjmc
from support.containers import ods, ods_cell, ods_content, xls, zipped
from support.publishers import serving

SPARE_BYTES = 2**30
CPU_SECONDS = 15  # for each, making the input included: about three times what the slowest takes

DATE = "2025-01-15"
MODEL = hjmc.HullWhite(hjmc.Curve.flat(0.04, date=DATE), 0.03, 0.01)
SWAP = hjmc.Swap(5, 0.04)
SAVED = Path(__file__).parents[1] / "models" / "version_2"
REPEATED_ROW = f'<table:table-row table:number-rows-repeated="{10**9}">{ods_cell("float", 1)}</table:table-row>'
MANY = 200_000  # rows: within what a table may have, and far more than any of these readers takes


def table(heading, row, count):
    return io.StringIO("\n".join([heading, *map(row, range(1, count + 1))]) + "\n")


def day(number):
    return datetime.date(1960, 1, 1) + datetime.timedelta(number)


def quotes(source):
    return hjmc.Curve.from_swaps(DATE, source, index="SOFR")


def swaps(count, heading="", cell=""):
    heading = f"name,type,index,start,maturity,strike,side{heading}"
    return hjmc.read_portfolio(table(heading, lambda i: f"{i},swap,SOFR,2025-02-03,2030-02-04,4%,pay{cell}", count))


def cva(source):
    return hjmc.CVA(SWAP, spread=source)


def loaded(name, edit):
    document = json.loads((SAVED / name).read_text())
    edit(document)
    Path("model.json").write_text(json.dumps(document))
    return hjmc.load("model.json")


def nest(document, depth):
    """Each curve discounts on the next."""
    curve = document["curve"] | {"tenors": [f"{n}m" for n in range(1, 201)], "rates": [0.04] * 200, "discount": None}
    document["curve"] = None
    for _ in range(depth):
        document["curve"] = curve | {"discount": document["curve"]}


def downloaded(content):
    with serving() as server:
        server.faults += [lambda handler, _: handler.reply(content, Content_Encoding="gzip")] * 3
        return hjmc.download("treasury", start="2024", end="2024", cache=False, base_url=server.url)


def parquet(rows):
    stream = io.BytesIO()
    pd.DataFrame({"1y": np.zeros(rows, np.int8)}).to_parquet(stream)
    return stream.getvalue()


def history(content):
    return hjmc.read_history(io.BytesIO(content))


# By input: what the refusal must say, and the call.
CASES = {
    "swap quotes": [
        ("at most 600", lambda: quotes({f"{n}m": 0.04 for n in range(1, 602)})),
        ("may have at most 600", lambda: quotes(table("tenor,rate", lambda i: f"{i}d,4%", MANY))),
        ("500,000", lambda: quotes(pd.Series(0.04, np.arange(10**6)))),
    ],
    "fixings": [
        ("500,000", lambda: hjmc.Index("SOFR", fixings=table("date,SOFR", lambda i: f"{day(i)},4%", 500_001))),
        ("at most 100,000", lambda: hjmc.Index("SOFR", fixings=table("date,SOFR", lambda i: f"{day(i)},4%", MANY))),
        ("500,000", lambda: hjmc.Index("SOFR", fixings=pd.Series(0.04, pd.date_range(DATE, periods=10**6, freq="s")))),
    ],
    "volatilities": [
        ("2,500", lambda: hjmc.read_volatilities(table("expiry,tenor,vol", lambda i: f"{i}d,1y,90", 2501))),
        (
            "may have at most 2,500",
            lambda: hjmc.read_volatilities(
                table("expiry,tenor,vol", lambda i: f"{1 + i // 600}m,{1 + i % 600}m,90", MANY)
            ),
        ),
        ("2,500", lambda: hjmc.read_volatilities(pd.DataFrame(90, np.arange(1, 999) / 12, np.arange(1, 999) / 12))),
        ("64", lambda: MODEL.fit_to(table("expiry,tenor,normal vol (bp)", lambda i: f"{i}m,1y,90", 65))),
    ],
    "portfolios": [
        ("at most 20,000", lambda: swaps(20_001)),
        ("may have at most 20,000", lambda: swaps(MANY)),
        (
            "at most 20,000",
            lambda: hjmc.read_portfolio(table("CUSIP,maturity date,coupon", lambda i: f"{i},2030-02-15,4%", MANY)),
        ),
        ("notional", lambda: hjmc.closed_form(MODEL, swaps(1, ",notional schedule", "," + "5|" * 50_000 + "5")["1"])),
        (
            "200",
            lambda: hjmc.price(
                MODEL, hjmc.Index("SOFR").swaption("1y", "30y", 0.04, bermudan=True, frequency=12), paths=32
            ),
        ),
        ("2170", lambda: hjmc.closed_form(MODEL, hjmc.Index("SOFR").swap("spot", "2999-01-01", 0.04))),
        ("20,000", lambda: hjmc.from_quantlib([None] * 10**6)),
    ],
    "credit spreads": [
        ("600", lambda: cva({n / 12: 0.01 for n in range(1, 602)})),
        ("may have at most 600", lambda: cva(table("tenor,spread", lambda i: f"{i / 10**4},100bp", MANY))),
        ("600", lambda: cva(pd.Series(0.01, np.arange(1, 10**6) / 10**4))),
    ],
    "exposure dates": [
        ("20,000", lambda: hjmc.exposure(MODEL, SWAP, times=np.linspace(0, 5, 20_001))),
        ("20,000", lambda: hjmc.exposure(MODEL, SWAP, times=range(10**12))),
        ("20,000", lambda: hjmc.CVA(SWAP, spread=0.01, times=itertools.count())),
        ("fewer paths", lambda: hjmc.exposure(MODEL, SWAP, paths=2**36)),
    ],
    "downloads": [
        ("larger than 64 MB", lambda: downloaded(gzip.compress(bytes(2**22)) * 1000)),
        ("at most 12", lambda: hjmc.download("fred", series=[f"S{n}" for n in range(10**6)], offline=True)),
    ],
    "file formats": [
        ("32 deep", lambda: history(b"[" * 40 + b"1" + b"]" * 40)),
        ("4,000,000", lambda: history(b"[" * 10**7)),
        ("32 deep", lambda: history(b'<?xml version="1.0"?>' + b"<a>" * 10**6)),
        ("4,000,000", lambda: history(b"<a>" + b"<b/>" * 5 * 10**6 + b"</a>")),
        ("500,000", lambda: history(b"[" + b'{"date":1,"1y":2},' * 10**6 + b"{}]")),
        ("500,000", lambda: history(b'{"date":1,"1y":2}\n' * 10**6)),
        ("500,000", lambda: history(parquet(10**7))),
        ("4,000,000", lambda: history(xls(lambda sheet: sheet.write(65_535, 255, 1)))),
        ("500,000", lambda: history(ods(ods_content(REPEATED_ROW)))),
        ("10,000 files", lambda: history(zipped(dict.fromkeys(map(str, range(10_001)), "")))),
        ("64 MB", lambda: history(bz2.compress(bytes(2**22)) * 1000)),
    ],
    "model files": [
        ("4 MiB", lambda: loaded("g2_changing.json", lambda saved: saved["curve"].update(log_discounts=[0.0] * 10**6))),
        ("256", lambda: loaded("hjm_fitted.json", lambda saved: saved.update(times=[*np.arange(1, 10**5) / 1e3]))),
        ("2,500", lambda: loaded("hjm_fitted.json", lambda saved: saved["market_fit"].update(market=[1] * 10**5))),
        (
            "600",
            lambda: loaded(
                "sofr.json", lambda saved: saved["curve"].update(tenors=["1y"] * 10**5, rates=[0.04] * 10**5)
            ),
        ),
        ("only projects", lambda: loaded("sofr.json", lambda saved: nest(saved, 300))),
        (
            "100 years",
            lambda: loaded("g2_changing.json", lambda saved: saved["curve"].update(log_discounts=[0] * 10**5)),
        ),
    ],
}


def _out_of_time(*_):
    raise TimeoutError


def outcome(call):
    signal.signal(signal.SIGPROF, _out_of_time)
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
    try:
        call()
    except (hjmc.Error, MemoryError, TimeoutError) as error:
        return f"{type(error).__name__}: {error}"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return "no refusal"


if __name__ == "__main__":
    cap = psutil.Process().memory_info().vms + SPARE_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    for _, call in CASES[sys.argv[1]]:
        started, said = time.process_time(), outcome(call)
        print(json.dumps([said, round(time.process_time() - started, 1)]), flush=True)
