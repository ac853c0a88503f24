"""hjmc download."""

from pathlib import Path
from typing import Any

import click

from hjmc._cli.options import FILE
from hjmc._cli.output import Output
from hjmc._download.download import download
from hjmc._files import check_suffix, replacing
from hjmc._market.history import History, date_label
from hjmc._market.synthetic import history_csv
from hjmc._report.summary import Summary


@click.command("download")
@click.argument("publisher")
@click.option("-o", "--out", required=True, type=FILE, help="Save the rates here, as CSV that the other commands read.")
@click.option("--start", metavar="DATE", help="2024, 2024-06 or 2024-06-28.  [default: the year before --end]")
@click.option("--end", metavar="DATE", help="The last date.  [default: today]")
@click.option("--series", metavar="LIST", help="FRED's ids, or the ECB's: DGS2,DGS10 or PY_2Y,PY_10Y.")
@click.option("--cache", type=click.Path(file_okay=False), help="The cache.  [default: HJMC_CACHE_DIR, or the user's]")
@click.option("--no-cache", is_flag=True, help="Neither read nor write the cache.")
@click.option("--refresh", is_flag=True, help="Fetch again what is cached.")
@click.option("--offline", is_flag=True, help="Use only the cache.")
@click.option("--timeout", type=float, default=60.0, show_default=True, help="Seconds that a server may stay silent.")
@click.option("--base-url", metavar="URL", help="A mirror of the publisher.  [default: HJMC_BASE_URL]")
@click.option("--user-agent", metavar="TEXT", help="The User-Agent header.  [default: HJMC_USER_AGENT, or hjmc's]")
@Output.passed_as("output")
def command(publisher: str, out: Path, cache: str | None, no_cache: bool, output: Output, **options: Any) -> None:
    """Download a history of curves, or fixings.

    PUBLISHER is treasury, fred, moex (the Moscow Exchange), ecb, or sofr (the New York Fed's fixings).

    \b
    Examples:
      hjmc download treasury --start 2024 --end 2024 --out treasury.csv
      hjmc download sofr --start 2024 --end 2024 --out sofr.csv
    """
    check_suffix(out, "CSV")
    with replacing(out) as stream:  # first, so that a bad name is refused before the wait
        rates = download(publisher, cache=False if no_cache else cache or True, **options)
        if isinstance(rates, History):
            text, dates, notes = history_csv(rates), rates.dates, rates.notes
        else:
            percent = (100 * rates).rename(f"{rates.name} (%)")
            text, dates = percent.to_csv(float_format="%.12g", lineterminator="\n"), rates.index
            notes = rates.attrs["notes"]
        stream.write(text.encode())
    first, last = date_label(dates[0]), date_label(dates[-1])
    output.show(
        Summary(
            title=f"Wrote {len(dates):,} dates, from {first} to {last}, to {out}",
            notes=notes,
            tables=[],
            data={"file": str(out), "dates": len(dates), "start": first, "end": last},
        )
    )
