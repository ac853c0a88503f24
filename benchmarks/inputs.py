"""CPU time and peak memory of each kind of input, at its usual size and at ten times that. All are invented."""

import gzip
import io
import tempfile
import threading
import warnings
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pandas as pd

import hjmc
from hjmc._market.synthetic import synthetic_history
from hjmc._market.volatilities.synthetic import volatilities_csv
from isolated import Cost, isolated, timed
from measure import show

DATE = "2025-01-15"
MODEL = hjmc.HullWhite(hjmc.Curve.flat(0.04, date=DATE), 0.03, 0.01)

Job = Callable[[], object]


def csv(heading: str, rows: object) -> Callable[[], io.StringIO]:
    text = "\n".join([heading, *rows])
    return lambda: io.StringIO(text)


def days(count: int, first: str = "2025-02-03", within: int = 7000) -> list[str]:
    return [str(np.datetime64(first) + day) for day in np.random.default_rng(0).integers(within, size=count)]


def rates(rows: int) -> pd.DataFrame:
    """In percent, by date and tenor."""
    history = synthetic_history(rows=2500)
    table = 100 * np.resize(np.vstack([history.rates, history.rates[::-1]]), (rows, len(history.tenors)))
    dates = pd.bdate_range("1955-01-03", periods=rows).strftime("%Y-%m-%d").rename("date")
    return pd.DataFrame(table.round(3), dates, [f"y_{12 * tenor:.0f}m" for tenor in history.tenors])


def swap_quotes(count: int) -> Job:
    file = csv("tenor,rate", (f"{400 * n // count}m,{4 + n / count / 2:.6f}%" for n in range(1, count + 1)))
    return lambda: hjmc.Curve.from_swaps(DATE, file(), index="SOFR").discount(10)


def fixings(count: int) -> Job:
    file = csv("date,SOFR (%)", (f"{day},{rate}" for day, rate in rates(count).iloc[:, 0].items()))
    return lambda: hjmc.Index("SOFR", fixings=file()).fixings


def volatilities(count: int) -> Job:
    expiries = 19 if count < 1000 else 50
    text = volatilities_csv(*(np.linspace(12, 360, n).round() / 12 for n in (expiries, count // expiries)))
    model = hjmc.HJM.calibrate(synthetic_history(), curve=MODEL.curve)
    return lambda: model.fit_to(hjmc.read_volatilities(io.StringIO(text)))


def model_file(count: int) -> Job:
    model = volatilities(count)()

    def job() -> object:
        with tempfile.TemporaryDirectory() as folder:
            model.save(Path(folder, "model.json"))
            return hjmc.load(Path(folder, "model.json"))

    return job


def swaps(count: int) -> Job:
    rows = (f"{n},swap,SOFR,{day},{1 + n % 20}y,4%,pay,1000000" for n, day in enumerate(days(count, within=700)))
    file = csv("name,type,index,start,tenor,strike,side,notional", rows)
    return lambda: hjmc.price(MODEL, hjmc.read_portfolio(file()), method="auto")


def holdings(count: int) -> Job:
    file = csv("CUSIP,Maturity date,Coupon (%),Par value", (f"A{n},{day},4,1000" for n, day in enumerate(days(count))))
    return lambda: hjmc.price(MODEL, hjmc.read_portfolio(file()), method="auto")


def credit_spreads(count: int) -> Job:
    file = csv("tenor,spread (bp)", (f"{10 * n / count},{100 + 50 * n / count}" for n in range(1, count + 1)))
    profile = hjmc.exposure(MODEL, hjmc.Swap(10, 0.04), paths=4096)
    return lambda: profile.cva(file())


def exposure_dates(count: int) -> Job:
    book = [hjmc.Swap(tenor, 0.04, payer=tenor % 2 == 0) for tenor in range(1, 21)]
    return lambda: hjmc.exposure(MODEL, book, times=np.linspace(0, 20, count), paths=4096)


def download(years: int) -> Job:
    table = rates(19_000).rename(columns=lambda name: name[2:]).rename_axis("Date")
    replies = {f"/{year}/": part.to_csv().encode() for year, part in table.groupby(table.index.str[:4])}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            (body,) = (body for year, body in replies.items() if year in self.path)
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *arguments: object) -> None:
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    mirror = f"http://127.0.0.1:{server.server_port}"
    return lambda: hjmc.download("treasury", start=str(2025 - years), end="2024", cache=False, base_url=mirror)


def packed_history(rows: int) -> Job:
    content = gzip.compress(rates(rows).to_csv().encode())
    return lambda: hjmc.read_history(io.BytesIO(content))


def json_history(rows: int) -> Job:
    text = rates(rows).reset_index().to_json(orient="records")
    return lambda: hjmc.read_history(io.StringIO(text))


def xml_history(rows: int) -> Job:
    text = rates(rows).to_xml(parser="etree")
    return lambda: hjmc.read_history(io.StringIO(text))


# What is timed, and its usual size.
JOBS = {
    "swap quotes, to a curve": (swap_quotes, 40),
    "fixings": (fixings, 2_000),
    "volatilities, read and fitted": (volatilities, 190),
    "quotes in a model file, saved and loaded": (model_file, 190),
    "dated swaps, read and valued": (swaps, 1_000),
    "holdings, read and valued": (holdings, 1_000),
    "credit spreads, to a CVA": (credit_spreads, 10),
    "exposure dates, of 20 swaps on 4,096 paths": (exposure_dates, 100),
    "years downloaded from a local server": (download, 3),
    "days of history, gzip": (packed_history, 2_500),
    "days of history, JSON": (json_history, 2_500),
    "days of history, XML": (xml_history, 2_500),
}


def costs(name: str) -> tuple[Cost, Cost]:
    make, size = JOBS[name]
    warnings.simplefilter("ignore", hjmc.AccuracyWarning)
    usual = make(size)
    usual()  # imports, and calendars
    return timed(usual)[1], timed(make(10 * size))[1]


def inputs() -> None:
    print("Inputs at their usual size, and at ten times that")
    for name, (_, size) in JOBS.items():
        usual, large = isolated(costs, name)
        show(f"{size:,} {name}", f"{usual}; then {large}")


if __name__ == "__main__":
    inputs()
