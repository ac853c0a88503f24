"""The file is checked before XRT reads it."""

import os
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import hjmc
from hjmc.backends import Xrt
from hjmc.backends._xrt import axlf
from hjmc.backends._xrt.axlf import Section
from hjmc.backends._xrt.interface import CALIBRATE, PATHS
from hjmc.backends._xrt.virtual_xclbin import container, metadata_sections, table
from hjmc.backends._xrt.xclbin import read_xclbin
from support.fake_pyxrt import U55C_PLATFORM
from support.xrt import price

MIB = 2**20
SECTIONS = metadata_sections(2, 256 * MIB)
XML = SECTIONS[Section.EMBEDDED_METADATA]
GOOD = container(SECTIONS, U55C_PLATFORM)


def changed(**sections):
    merged = SECTIONS | {Section[name]: data for name, data in sections.items()}
    return container({kind: data for kind, data in merged.items() if data is not None}, U55C_PLATFORM)


@pytest.fixture
def read(tmp_path):
    def written_and_read(data):
        (path := tmp_path / f"{len(list(tmp_path.iterdir()))}.xclbin").write_bytes(data)
        return read_xclbin(path)

    return written_and_read


def memory(xclbin):
    return {unit.name: unit.memory_bytes // MIB for unit in xclbin.units}


@pytest.mark.parametrize("function", [PATHS, CALIBRATE], ids=lambda function: function.name)
def test_the_host_knows_the_top_functions_arguments(function):
    header = (Path(__file__).parents[2] / "kernels" / "card.hpp").read_text()
    declared = re.search(rf"void {function.name}\(([^)]*)\)", header)[1].split(",")
    assert [(text.split()[-1], "*" in text) for text in declared] == [
        (name, name in function.pointers) for name in function.arguments
    ]


def test_devices_shows_the_clock_that_the_link_achieved(read, run_json):
    rows = [(450, 3, b"hbm_aclk"), (500, 2, b"KERNEL_CLK"), (287, 1, b"DATA_CLK")]  # a U55C's, in Vitis's order
    section = b"\3\0" + b"".join(
        mhz.to_bytes(2, "little") + bytes([kind, 0, 0, 0, 0, 0]) + name.ljust(128, b"\0") for mhz, kind, name in rows
    )
    assert (
        run_json("devices", "--xclbin", read(changed(CLOCK_FREQ_TOPOLOGY=section)).path)["xclbin"]["clock_mhz"] == 287
    )
    assert read(GOOD).clock_mhz is None
    with pytest.raises(hjmc.InputError, match="CLOCK_FREQ_TOPOLOGY section is cut short"):
        read(changed(CLOCK_FREQ_TOPOLOGY=section[:-1]))


def test_an_xclbin_laid_out_as_vitis_does(read):
    """A bitstream, unused banks, memory controllers among the units, a bank for each range, and a signature."""
    hbm = [(6, n < 6, 512 * 1024, n * 512 * MIB, f"HBM[{n}]".encode()) for n in range(32)]
    banks = [*hbm, (2, 0, 0, 0, b"PLRAM[0]"), (2, 0, 0, 0, b"HOST[0]")]
    blocks = [(5, 0, 2**64 - 1, b"hmss_0"), *((1, 0, 0, name) for name in (b"paths:paths_2", b"paths:paths_1"))]
    blocks.append((1, 0, 0, b"calibrate:calibrate_1"))
    wired = {1: [2, 3, 4], 2: [0], 3: [0]}
    plain = [(arg, block, bank) for block in wired for arg in range(4 - (block == 3)) for bank in wired[block]]
    data = changed(
        BITSTREAM=bytes(100_001),
        EMBEDDED_METADATA=b'<?xml version="1.0" encoding="utf-8"?>\n' + XML + b"\n\0",
        MEM_TOPOLOGY=table(axlf.BANKS, banks),
        IP_LAYOUT=table(axlf.BLOCKS, blocks),
        CONNECTIVITY=table(axlf.CONNECTIONS, plain),
        GROUP_TOPOLOGY=table(axlf.BANKS, [*banks, (6, 1, 3 * 512 * 1024, 1024 * MIB, b"MBG[2:4]")]),
        GROUP_CONNECTIVITY=table(axlf.CONNECTIONS, [*((arg, 1, len(banks)) for arg in range(4)), *plain]),
    )
    xclbin = read(data + b"signature")
    assert (xclbin.target, xclbin.platform) == ("hw", U55C_PLATFORM)
    assert memory(xclbin) == {"calibrate_1": 256, "paths_1": 256, "paths_2": 1536}


def test_an_xclbin_for_sw_emu_has_only_its_xml(read):
    xclbin = read(container({Section.EMBEDDED_METADATA: XML}, U55C_PLATFORM, "sw_emu"))
    assert (xclbin.target, list(memory(xclbin))) == ("sw_emu", ["calibrate_1", "paths_1", "paths_2"])


def test_no_unit_gets_near_4_gb(read):
    assert set(memory(read(container(metadata_sections(1, 2**34), U55C_PLATFORM))).values()) == {2048}


REFUSED = {
    "empty": (b"", "is not an xclbin"),
    "a pointer file": (b"version https://git-lfs.github.com/spec/v1\n", "is not an xclbin"),
    "half a header": (GOOD[:200], "cut short, at 200 bytes"),
    "half a copy": (GOOD[:-100], f"cut short, at [0-9,]+ of {len(GOOD):,} bytes"),
    "no metadata": (changed(EMBEDDED_METADATA=None), "no EMBEDDED_METADATA section"),
    "broken XML": (changed(EMBEDDED_METADATA=XML[:-9]), "not XML"),
    "entities": (changed(EMBEDDED_METADATA=b'<!DOCTYPE p [<!ENTITY a "b">]>' + XML), "document type"),
    "another design": (changed(EMBEDDED_METADATA=XML.replace(b'"paths"', b'"vadd"')), "no kernel 'paths'.*vadd"),
    "other arguments": (changed(EMBEDDED_METADATA=XML.replace(b'id="8"', b'id=""')), "stale.*make xclbin"),
    "a pattern for a name": (changed(EMBEDDED_METADATA=XML.replace(b"paths_2", b"paths(2")), "units of paths"),
    "no banks": (changed(MEM_TOPOLOGY=None), "no MEM_TOPOLOGY section"),
    "a short table": (changed(IP_LAYOUT=SECTIONS[Section.IP_LAYOUT][:-1]), "IP_LAYOUT section is cut short"),
    "a wild bank": (changed(CONNECTIVITY=table(axlf.CONNECTIONS, [(0, 0, 3)])), "bank that it does not have"),
    "no wiring": (changed(CONNECTIVITY=table(axlf.CONNECTIONS, [])), "calibrate_1.history is connected to no"),
}


@pytest.mark.parametrize(("data", "message"), REFUSED.values(), ids=REFUSED)
def test_a_bad_file_is_refused_by_name(read, data, message):
    with pytest.raises(hjmc.Error, match=message) as raised:
        read(data)
    assert "0.xclbin" in str(raised.value)


def test_what_is_not_a_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, message in (("absent", "absent: No such file"), (".", "is not a file"), ("pipe", "is not a file")):
        with pytest.raises(hjmc.InputError, match=message):
            price(Xrt(tmp_path / name))


def damaged(random):
    data = bytearray(GOOD)
    for _ in range(random.integers(1, 4)):
        # Counts and offsets lie in the header, the index and the tables at the end.
        at = int(
            random.choice([random.integers(len(data)), random.integers(300, 620), len(data) - random.integers(520)])
        )
        at -= at % random.choice([1, 4])
        extremes = [b"\xff" * 8, b"\0" * 4, b"\xff\xff\xff\x7f", b"\0\0\0\x80", b"\1", b"<", b'"']
        patch = random.bytes(random.integers(1, 9)) if random.random() < 0.5 else extremes[random.integers(7)]
        data[at : at + len(patch)] = patch
    return bytes(data[: random.integers(len(data))] if random.random() < 0.05 else data)


def fuzz(folder, seed, count):
    random, outcomes = np.random.default_rng(seed), Counter()
    for trial in range(count):
        (path := folder / f"{seed}-{trial}").write_bytes(damaged(random))
        try:
            xclbin = read_xclbin(path)
        except hjmc.Error as error:
            outcomes[type(error)] += 1
        else:
            assert {unit.function for unit in xclbin.units} == {PATHS, CALIBRATE}
            assert all(0 <= unit.memory_bytes <= 2**31 for unit in xclbin.units)
            outcomes["read"] += 1
        path.unlink()
    return outcomes


@pytest.mark.slow
def test_damage_gives_a_result_or_hjmcs_own_error(tmp_path):
    outcomes = fuzz(tmp_path, seed=0, count=2000)
    assert outcomes["read"] > 100
    assert outcomes[hjmc.InputError] > 100
