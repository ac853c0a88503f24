"""hjmc devices."""

from dataclasses import asdict
from pathlib import Path

import click

from hjmc._cli.output import Output
from hjmc._display import Table
from hjmc._report.summary import Summary
from hjmc.backends import Cpu, Xrt
from hjmc.backends._xrt.survey import Survey, survey
from hjmc.backends._xrt.xclbin import Xclbin


@click.command("devices")
@click.option("--xclbin", type=click.Path(path_type=Path), help="Check this file.  [default: HJMC_XCLBIN]")
@Output.passed_as("output")
def command(xclbin: Path | None, output: Output) -> None:
    """Show the cards, the XRT and the xclbin that were found, and what is missing. No card is loaded.

    \b
    Example:
      hjmc devices
    """
    output.show(_summary(survey(Xrt(xclbin))))


def _summary(found: Survey) -> Summary:
    xclbin, cpu = found.xclbin, Cpu().name
    remarks = [
        f"CPU: {cpu}",
        f"XRT: {found.library}, through the {found.driver} driver" if found.driver else "XRT: none",
        f"xclbin: {xclbin.path}, target {xclbin.target}, platform {xclbin.platform}" if xclbin else "xclbin: none",
        *([f"Clock: {xclbin.clock_mhz} MHz, as the link achieved it"] if xclbin and xclbin.clock_mhz else []),
        f"hjmc emulate: {'available' if found.can_emulate else 'needs XRT, and hjmc built with it'}",
        *(f"Missing: {cause}" for cause in found.missing),
    ]
    suits = {True: "yes", False: "no", None: ""}
    devices = [(str(device.index), device.name, suits[device.suits_xclbin]) for device in found.devices]
    units = [(unit.name, f"{unit.memory_bytes / 2**20:,.0f}") for unit in (xclbin.units if xclbin else ())]
    tables = [
        Table("Devices", ("index", "name", "suits the xclbin"), devices, word_columns=3),
        Table("Compute units", ("unit", "memory (MiB)"), units),
    ]
    return Summary(
        title=f"The xrt backend {'is not ready' if found.missing else 'has what it needs'}",
        notes=(),
        remarks=remarks,
        tables=[table for table in tables if table.rows],
        data={**asdict(found), "xclbin": xclbin and _described(xclbin), "cpu": cpu, "ready": not found.missing},
    )


def _described(xclbin: Xclbin) -> dict[str, object]:
    return {
        "path": str(xclbin.path),
        "uuid": str(xclbin.uuid),
        "target": xclbin.target,
        "platform": xclbin.platform,
        "clock_mhz": xclbin.clock_mhz,
        "units": [
            {"name": unit.name, "kernel": unit.function.name, "memory_bytes": unit.memory_bytes}
            for unit in xclbin.units
        ],
    }
