"""docs/architecture.md says that a product, an index and a publisher each take one place. This adds them to a copy."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hjmc

PRODUCT = '''
from dataclasses import dataclass, field

from hjmc._products.instrument import Instrument, checked_rate
from hjmc._ir.value import where


@dataclass(frozen=True, repr=False)
class DigitalCaplet(Instrument):
    """Pays 1 if the rate ends above the barrier, or else below."""

    expiry: float
    barrier: float = field(metadata={"check": checked_rate})
    above: bool = True

    def _cash_flows(self, market):
        high = where(market.rate(self.expiry, 0.25) > self.barrier, 1.0, 0.0)
        yield self.expiry + 0.25, high if self.above else 1.0 - high
'''
USE_PRODUCT = """
book = hjmc.read_portfolio(table("type,expiry,barrier,above", "digital caplet,1y,4%,yes", "DigitalCaplet,12m,400bp,no"))
assert list(book.values()) == [hjmc.DigitalCaplet(1, 0.04), hjmc.DigitalCaplet(1, 0.04, above=False)]
model = hjmc.HullWhite(hjmc.Curve.flat(0.04), 0.03, 0.01)
both = hjmc.price(model, book, paths=1024)
assert abs(both.value - model.curve.discount(1.25)) < 4 * both.stderr + 1e-9 and both.values.min() > 0.4
assert hjmc.delta_ladder(model, hjmc.DigitalCaplet(1, 0.04), paths=1024).sum() > 0
assert hjmc.exposure(model, book, times=[0.5], paths=1024).value > 0.9
"""

CALENDAR = '    "Zurich": lambda ql: ql.Switzerland(),\n'
INDEX = '        _overnight("SARON", "CHF", "Zurich", "ACT/360", r"saron", spot_lag=2, payment_lag=2),\n'
USE_INDEX = """
saron = hjmc.Index("saron", fixings=table("date,SOFR (%),SARON (%)", "2025-01-13,4.3,0.45", "2025-01-14,4.3,0.44"))
curve = hjmc.Curve.from_swaps("2025-01-15", {"1y": 0.004, "5y": 0.005}, index=saron)
model = hjmc.HullWhite(curve, 0.03, 0.005)
rows = "type,index,start,tenor,strike,side", "swap,CHF-SARON-OIS Compound,spot,5y,0.5%,pay"
book = hjmc.read_portfolio(table(*rows), index=saron)
assert book.currency == "CHF" and abs(hjmc.price(model, book, method="auto").value) < 1e-12
assert 0 < hjmc.closed_form(model, saron.swap("2025-01-13", "1y", 0.0)) < 0.005
model.save("model.json")
assert hjmc.load("model.json").curve.discount(3) == curve.discount(3)
"""

LAYOUT = """    Publisher("the Bank of Erewhon", "zero", "annual", r"ERW\\.(?P<m>\\d+)"),\n"""
USE_LAYOUT = """
history = hjmc.read_history(table("day,ERW.6,ERW.120", "2025-01-13,0.41,0.9", "2025-01-14,0.42,0.92"))
assert (history.tenors.tolist(), history.quote, history.compounding) == ([0.5, 10], "zero", "annual")
"""

ADDRESS = """
    "erewhon": Publisher("Erewhon", "https://erewhon.invalid", "/{year}.csv", datetime.date(2020, 1, 1), b"day"),
"""
USE_ADDRESS = """
import http.server, pathlib, threading
pathlib.Path("2024.csv").write_text(table("day,1y,5y", "2024-12-30,3.1,3.2", "2024-12-31,3.1,3.3").read())
server = http.server.HTTPServer(("127.0.0.1", 0), http.server.SimpleHTTPRequestHandler)
threading.Thread(target=server.serve_forever, daemon=True).start()
base_url = f"http://127.0.0.1:{server.server_port}"
assert len(hjmc.download("erewhon", start="2024-12", end="2024", cache=False, base_url=base_url)) == 2
"""

# For each file: what is put after which line. A product's line in the stub only makes its name public.
ADDITIONS = {
    "product": (
        {
            "_products/digital.py": {"": PRODUCT},
            "__init__.pyi": {"": "from ._products.digital import DigitalCaplet as DigitalCaplet\n"},
        },
        USE_PRODUCT,
    ),
    "index": ({"_market/dated/conventions.py": {"ql.Japan(),\n": CALENDAR, "_euribor(6),\n": INDEX}}, USE_INDEX),
    "layout": ({"_market/history_reader/publishers.py": {"_PUBLISHERS = (\n": LAYOUT}}, USE_LAYOUT),
    "download": ({"_download/publishers.py": {"PUBLISHERS = {\n": ADDRESS}}, USE_ADDRESS),
}
START = """
import io, os, sys
sys.meta_path[:] = [finder for finder in sys.meta_path if "hjmc" not in type(finder).__module__]  # if it is editable
import hjmc
assert hjmc.__file__.startswith(os.getcwd())
table = lambda *rows: io.StringIO("\\n".join(rows) + "\\n")
"""


@pytest.mark.slow
@pytest.mark.parametrize(("files", "use"), ADDITIONS.values(), ids=ADDITIONS)
def test_one_place_is_enough(tmp_path, files, use):
    for folder in hjmc.__path__:  # an editable install keeps the native modules apart
        shutil.copytree(folder, tmp_path / "hjmc", dirs_exist_ok=True)
    for name, additions in files.items():
        path = Path(tmp_path, "hjmc", name)
        text = path.read_text(encoding="utf-8") if path.exists() else ""
        for line, added in additions.items():
            assert line in text
            text = text.replace(line, line + added, 1)
        path.write_text(text, encoding="utf-8")
    done = subprocess.run([sys.executable, "-c", START + use], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
