"""`make xclbin`, with mock tools."""

import argparse
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow


def parsed(call):
    """The options of v++ that the build may use. Any other is an error."""
    assert call["tool"] == "v++"
    parser = argparse.ArgumentParser(allow_abbrev=False)
    mode = parser.add_mutually_exclusive_group(required=True)
    for name in "compile", "link", "package":
        mode.add_argument(f"--{name}", dest="mode", action="store_const", const=name)
    for name in "target", "platform", "output":
        parser.add_argument(f"--{name}", required=True)
    for name in "kernel", "hls.clock", "temp_dir", "config", "kernel_frequency", "package.out_dir":
        parser.add_argument(f"--{name}", dest=name.replace(".", "_"))
    parser.add_argument("--save-temps", action="store_true")
    parser.add_argument("-I", dest="include")
    parser.add_argument("-D", dest="definitions", action="append")
    parser.add_argument("inputs", nargs="+")
    return parser.parse_args(call["arguments"])


def built(checkout):
    folder = checkout.root / "bitstreams"
    return sorted(str(path.relative_to(folder)) for path in folder.glob("*/*/*"))


def test_the_default_compiles_links_and_packages_both_kernels_for_a_u55c(checkout, pointers):
    checkout.install("2025.2")
    assert "bitstreams/u55c/hw/hjmc.xclbin" in checkout.make("xclbin")
    *compiles, link, package = steps = [parsed(call) for call in checkout.calls()]
    assert [step.mode for step in steps] == ["compile", "compile", "link", "package"]
    assert {(step.target, step.platform) for step in steps} == {("hw", "xilinx_u55c_gen3x16_xdma_3_202210_1")}
    assert {step.kernel for step in compiles} == set(pointers)
    for step in compiles:
        (source,) = step.inputs
        assert f'extern "C" void {step.kernel}(' in Path(source).read_text()
        assert step.hls_clock == f"300000000:{step.kernel}"
        assert step.definitions == ["HJMC_CARD_LANES=64", "HJMC_CARD_REAL=float"]
        for definition in step.definitions:
            assert f"#ifndef {definition.split('=')[0]}\n" in Path(step.include, "card.hpp").read_text()
    assert sorted(link.inputs) == sorted(step.output for step in compiles)
    assert (link.config, link.kernel_frequency) == (str(checkout.root / "bitstreams" / "u55c.cfg"), "300")
    assert package.inputs == [link.output]
    assert built(checkout) == ["u55c/hw/hjmc.xclbin"]
    assert (checkout.root / "bitstreams/u55c/hw/hjmc.xclbin").read_text().startswith("--package")


@pytest.mark.parametrize(("card", "target", "release"), [("u200", "hw_emu", "2025.2"), ("u50", "sw_emu", "2024.2")])
def test_emulation_gets_its_emconfig(checkout, card_table, card, target, release):
    checkout.install(release)
    checkout.make("xclbin", f"CARD={card}", f"TARGET={target}")
    calls, platform = checkout.calls(), card_table[card]["platform"]
    steps = [parsed(call) for call in calls if call["tool"] == "v++"]
    assert {(step.target, step.platform) for step in steps} == {(target, platform)}
    assert f"HJMC_CARD_LANES={card_table[card]['lanes']}" in steps[0].definitions
    assert [Path(step.config).name for step in steps if step.mode == "link"] == [f"{card}.cfg"]
    assert [call["arguments"][:2] for call in calls if call["tool"] == "emconfigutil"] == [["--platform", platform]]
    assert built(checkout) == [f"{card}/{target}/emconfig.json", f"{card}/{target}/hjmc.xclbin"]
    assert not any(target in call["inherited"] for call in calls)


def test_options_reach_the_tools(checkout):
    checkout.install("2022.2")
    checkout.make("xclbin", "PLATFORM=shells/own.xpfm", "PRECISION=float64", "CLOCK_MHZ=250")
    first, _, link, _ = (parsed(call) for call in checkout.calls())
    assert first.definitions == ["HJMC_CARD_LANES=16", "HJMC_CARD_REAL=double"]
    assert (first.hls_clock, link.kernel_frequency) == (f"250000000:{first.kernel}", "250")
    assert link.platform == str(checkout.root / "shells" / "own.xpfm")


@pytest.mark.parametrize("mode", ["hw_emu", "sw_emu", "noop", ""])
def test_the_card_check_has_no_time_limit_under_an_emulator(checkout, mode):
    (checkout.root / "pyproject.toml").touch()
    checkout.environment["XCL_EMULATION_MODE"] = mode
    assert ("pytest --timeout=0 " in checkout.make("--dry-run", "card-check")) == mode.endswith("emu")


def test_a_rebuild_repeats_only_what_changed_and_a_failure_keeps_the_last_xclbin(checkout):
    def modes(*arguments, fails=False):
        checkout.make("xclbin", *arguments, fails=fails)
        return [parsed(call).mode for call in checkout.calls()]

    everything = ["compile", "compile", "link", "package"]
    xclbin = checkout.root / "bitstreams/u55c/hw/hjmc.xclbin"
    checkout.install("2022.2")
    assert modes() == everything
    assert modes() == []
    (checkout.root / "bitstreams" / "u55c.cfg").touch()
    assert modes() == ["link", "package"]
    (checkout.root / "kernels" / "abi.hpp").touch()
    assert modes() == everything
    checkout.install("2025.2")
    assert modes() == everything

    checkout.environment["MOCK_FAILS"] = "--link"
    assert modes("LANES=32", fails=True) == everything[:3]
    assert "HJMC_CARD_LANES=64" in xclbin.read_text()
    checkout.environment["MOCK_FAILS"] = "nothing"
    assert modes("LANES=32") == everything[2:]
    assert "HJMC_CARD_LANES=64" not in xclbin.read_text()


def test_without_vitis_each_target_says_so(checkout):
    assert "Vitis was not found: there is no v++" in checkout.make("xclbin", fails=True)
    assert "there is no vitis_hls or vitis-run" in checkout.make("csynth", fails=True)
    assert built(checkout) == []


def test_a_bad_option_is_named_before_any_tool_runs(checkout):
    checkout.install("2025.1")
    refusals = {
        "TARGET=sw_emu": "Vitis 2025.1 has no sw_emu",
        "TARGET=hardware": "Unknown TARGET 'hardware'. Choose from: hw, hw_emu, sw_emu.",
        "CARD=v80": "Unknown CARD 'v80'. Choose from: u50, u55c, u200, u250, u280.",
        "LANES=48": "Unknown LANES '48'",
        "LANES=it's `echo 64`": "Unknown LANES 'it's `echo 64`'",
        "PRECISION=half": "Unknown PRECISION 'half'",
        "CLOCK_MHZ=300e6": "CLOCK_MHZ must be a whole number",
        "PLATFORM=my shells/own.xpfm": "a space or a shell character",
    }
    for option, message in refusals.items():
        assert message in checkout.make("xclbin", option, fails=True)
        assert checkout.calls() == []
