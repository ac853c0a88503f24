"""`make csynth` and `make cosim`, with mock tools that run the real Tcl script."""

import shutil
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("tclsh"), reason="tclsh is not installed")


def commands(checkout, name):
    return [arguments for command, *arguments in checkout.tcl_commands() if command == name]


@pytest.mark.parametrize(
    ("release", "tools", "launch"),
    [
        ("2022.2", ["vitis_hls"], ["vitis_hls", "-f"]),
        ("2024.1", ["v++", "vitis_hls", "vitis-run"], ["vitis_hls", "-f"]),
        ("2025.1", ["v++", "vitis_hls", "vitis-run"], ["vitis-run", "--mode", "hls", "--tcl"]),
    ],
)
@pytest.mark.slow
def test_csynth_synthesises_each_kernel_and_prints_its_report(checkout, pointers, card_table, release, tools, launch):
    checkout.install(release, tools)
    assert checkout.make("csynth", "CARD=u200", "CLOCK_MHZ=250").count("2.345 ns for a target") == len(pointers)
    assert [[call["tool"], *call["arguments"][:-1]] for call in checkout.calls()] == [launch] * len(pointers)
    assert sorted(commands(checkout, "set_top")) == sorted([top] for top in pointers)
    assert commands(checkout, "set_part") == [[card_table["u200"]["part"]]] * 2
    assert commands(checkout, "create_clock") == [["-period", "250MHz"]] * 2
    opened = commands(checkout, "open_solution") + commands(checkout, "open_component")
    assert [arguments[-2:] for arguments in opened] == [["-flow_target", "vitis"]] * 2
    assert commands(checkout, "cosim_design") == []


@pytest.mark.slow
def test_cosim_runs_each_kernels_own_bench(checkout):
    checkout.install("2025.2")
    checkout.make("cosim", "LANES=16")
    steps = [command for command, *_ in checkout.tcl_commands() if command.endswith("_design")]
    assert steps == ["csim_design", "csynth_design", "cosim_design"] * 2
    files = commands(checkout, "add_files")
    for (top,), source, bench in zip(commands(checkout, "set_top"), files[::2], files[1::2], strict=True):
        assert f'extern "C" void {top}(' in Path(source[0]).read_text()
        assert bench[0] == "-tb"
        assert Path(bench[1]).read_text().startswith(f"// The test bench of `{top}`")
        assert source[1:] == bench[2:]  # or the bench would expect another precision
        assert {"-std=c++14", f"-I{checkout.root}/kernels", "-DHJMC_CARD_LANES=16"} < set(source[2].split())

    checkout.environment["MOCK_FAILS"] = "cosim_design"
    assert "HLS failed: cosim_design was told to fail" in checkout.make("cosim", fails=True)


@pytest.mark.slow
def test_a_missed_ii_or_a_missing_report_fails_the_target(checkout, tmp_path):
    checkout.install("2022.2")
    checkout.make("csynth")
    report = Path(checkout.environment["MOCK_REPORT"]).read_text()

    checkout.environment["MOCK_REPORT"] = ""  # the first run's report must not stand in
    assert "there is no syn/report/csynth.xml" in checkout.make("csynth", fails=True)

    (tmp_path / "slow.xml").write_text(report.replace("<PipelineII>1", "<PipelineII>7"))
    checkout.environment["MOCK_REPORT"] = str(tmp_path / "slow.xml")
    assert "has II=7, not 1" in checkout.make("csynth", fails=True)
