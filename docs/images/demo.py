"""Draws the README's picture: four of the plots in the demo's report.

Usage: hjmc demo --save build/inputs && python docs/images/demo.py build/inputs docs/images/demo.png
"""

import io
import sys
from pathlib import Path

from PIL import Image

import hjmc

INCHES, DOTS_PER_INCH = (5.8, 3.5), 110

folder = Path(sys.argv[1])
sofr = hjmc.Index("SOFR", fixings=folder / "fixings.csv")
curve = hjmc.Curve.from_swaps("2025-12-31", folder / "quotes.csv", index=sofr)
model = hjmc.HJM.calibrate(hjmc.read_history(folder / "history.csv"), curve=curve)
model = model.fit_to(hjmc.read_volatilities(folder / "volatilities.csv"))
report = hjmc.report(model, hjmc.read_portfolio(folder / "trades.csv", index=sofr))
figures = [
    hjmc.plots.values(report.prices),
    hjmc.plots.ladder(report.greeks.delta),
    hjmc.plots.vega(report.greeks),
    hjmc.plots.exposure(report.exposures["Alder Bank"], title="Exposure to one bank"),
]
for text in figures[-1].legends[0].get_texts():
    text.set_text(text.get_text().removesuffix(", discounted"))

width, height = (round(inches * DOTS_PER_INCH) for inches in INCHES)
sheet = Image.new("RGB", (2 * width, 2 * height))
for place, figure in enumerate(figures):
    figure.set_size_inches(INCHES)
    figure.get_layout_engine().set(w_pad=0.12)
    figure.savefig(drawn := io.BytesIO(), format="png", dpi=DOTS_PER_INCH)
    sheet.paste(Image.open(drawn), (place % 2 * width, place // 2 * height))
# A palette keeps the file small.
sheet.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(sys.argv[2], optimize=True)
