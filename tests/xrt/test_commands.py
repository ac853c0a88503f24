"""`hjmc emulate`, `hjmc devices` and the card check, as a shell runs them."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from hjmc.backends._xrt.virtual_xclbin import virtual_xclbin
from support.emulated import HJMC, environment, need_virtual_card, run_hjmc

pytestmark = pytest.mark.slow

PRICE = "import hjmc; hjmc.price(hjmc.Vasicek(0.02, 0.2, 0.04, 0.01), hjmc.ZeroCouponBond(1), backend={!r})"


@pytest.fixture
def _xrt():
    need_virtual_card()


with_xrt = pytest.mark.usefixtures("_xrt")


def test_xrt_loads_only_when_asked_for():
    script = f"{PRICE.format(None)}; hjmc.backends.Xrt('a').name; import sys; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], env=environment(), text=True).split()
    assert "hjmc._cpu" in modules
    assert not {"hjmc._xrt", "pyxrt"} & set(modules)


def test_emulate_without_xrt(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "hjmc._xrt", None)
    result = run("emulate", "--", "true")
    assert result.exit_code == 1
    assert "built without XRT" in result.stderr


@pytest.mark.parametrize("flags", [[], ["--units", 32, "true"], ["--fault", "x", "true"], ["--fault-after", 1, "true"]])
def test_emulate_refuses_bad_flags(run, flags):
    result = run("emulate", *flags)
    assert result.exit_code in (1, 2)
    assert (flags or ["COMMAND"])[0] in result.stderr


@with_xrt
def test_emulate_prices_from_the_command_line(run_json, history_file):
    arguments = ["price", history_file, "--cap", 5, 0.03]
    found = json.loads(run_hjmc("emulate", "--units", 2, "--", *HJMC, *arguments, "--json").stdout)
    assert found["backend"] == "xrt virtual (float32, 2 path units)"
    assert found["value"] == pytest.approx(run_json(*arguments)["value"], abs=1e-7)


@with_xrt
def test_devices_under_emulate():
    found = json.loads(run_hjmc("emulate", "--", *HJMC, "devices", "--json").stdout)
    assert (found["ready"], found["can_emulate"], found["missing"]) == (True, True, [])
    assert found["devices"] == [{"index": 0, "name": "virtual", "suits_xclbin": True}]
    assert "libxrt_coreutil" in found["library"]
    assert [unit["kernel"] for unit in found["xclbin"]["units"]] == ["calibrate", "paths", "paths", "paths"]


@with_xrt
def test_the_bare_noop_driver_is_never_a_price(tmp_path, history_file):
    (xclbin := tmp_path / "virtual.xclbin").write_bytes(virtual_xclbin(2, 2**28))
    variables = {"HJMC_XCLBIN": xclbin, "XCL_EMULATION_MODE": "noop", "LD_PRELOAD": without_the_card()}
    result = run_hjmc("price", history_file, "--zcb", 1, **variables)
    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr.startswith("Error: XRT's noop driver completes every run and computes nothing")
    assert "computes nothing" in json.loads(run_hjmc("devices", "--json", **variables).stdout)["missing"][0]


def without_the_card():
    return " ".join(path for path in environment().get("LD_PRELOAD", "").split() if "virtual_card" not in path)


@with_xrt
def test_words_and_status_pass_through_and_the_files_go(tmp_path):
    (scratch := tmp_path / "with space").mkdir()
    script = 'test -f "$HJMC_XCLBIN" && printf "%s|" "$@"; exit 7'
    result = run_hjmc("emulate", "sh", "-c", script, "sh", "--units", "$HOME *", "--", TMPDIR=scratch)
    assert (result.returncode, result.stdout, result.stderr) == (7, "--units|$HOME *|--|", "")
    assert not list(scratch.iterdir())


@with_xrt
@pytest.mark.parametrize(
    ("words", "status"), [(["no-such-command"], 127), (["/"], 126), (["sh", "-c", "kill -9 $$"], 137)]
)
def test_a_command_that_does_not_finish(run, words, status):
    assert run("emulate", "--", *words).exit_code == status


def started(*words, **variables):
    """Under `hjmc emulate`, once it has printed a line."""
    process = subprocess.Popen(
        [*HJMC, "emulate", *words],
        env=environment(**variables),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    process.stdout.readline()
    return process


@with_xrt
def test_a_signal_reaches_the_command_and_ends_both(tmp_path):
    with started("sh", "-c", "echo; exec sleep 60", TMPDIR=tmp_path) as process:
        process.terminate()
        process.communicate(timeout=30)  # until the command too has closed its output
    assert process.returncode == -signal.SIGTERM
    assert not list(tmp_path.iterdir())


@with_xrt
def test_ctrl_c_ends_a_process_whose_card_has_hung():
    script = f"{PRICE.format('xrt')}; print(flush=True); {PRICE.format('xrt')}"
    flags = ("--units", "1", "--fault", "hang", "--fault-after", "1")
    with started(*flags, sys.executable, "-c", script, HJMC_XRT_TIMEOUT=1e6) as process:
        process.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
    assert process.returncode == -signal.SIGINT


@with_xrt
def test_the_card_check_at_the_size_for_rtl_simulation():
    tests = Path(__file__).parents[1] / "conformance"
    words = [sys.executable, "-m", "pytest", "-v", "-p", "no:cacheprovider", tests]
    result = run_hjmc("emulate", "--", *words, HJMC_CARD_CHECK="small")
    assert result.returncode == 0, result.stdout
    assert "test_a_bermudan[xclbin] PASSED" in result.stdout
