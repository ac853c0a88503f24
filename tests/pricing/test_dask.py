"""A real cluster of worker processes on loopback."""

import os
import signal
import time

import pytest
from distributed import Client

import hjmc
from hjmc._market.synthetic import synthetic_history
from hjmc._pricing.tally import _Sums
from hjmc.backends import Cpu, Dask
from hjmc.backends._dask import _MOST_QUEUED
from support.cluster import loopback_cluster
from support.pricing import calibrated

pytestmark = pytest.mark.slow

BOOK = [hjmc.Cap(5, 0.03), hjmc.BermudanSwaption(1, 3, 0.025)]


@pytest.fixture(scope="module")
def client():
    with loopback_cluster(workers=2) as client:
        yield client


def bits(result):
    return result.values.tolist(), result.stderrs.tolist(), result.stderr, result.paths


@pytest.mark.parametrize("local", [None, "numpy", Cpu(precision="float32")], ids=str)
def test_a_cluster_gives_the_bits_of_a_local_run(client, local):
    options = {"paths": 5001, "sampler": "pseudo", "seed": 7}
    spread, alone = (hjmc.price(calibrated(), BOOK, **options, backend=b) for b in (Dask(client, local), local))
    assert bits(spread) == bits(alone)
    assert spread.backend.startswith(f"dask on {alone.backend.split(',')[0]}")


def test_calibration_and_scenarios_on_a_cluster(client):
    model = hjmc.HJM.calibrate(synthetic_history(), backend=Dask(client))
    spread, alone = (
        hjmc.simulate(m, [1, 2], paths=3000, backend=b) for m, b in ((model, Dask(client)), (calibrated(), None))
    )
    assert (spread.deflator == alone.deflator).all()


def test_exposure_on_a_cluster(client):
    spread, alone = (
        hjmc.exposure(calibrated(), BOOK, times=[0.5, 2], paths=2048, backend=b) for b in (Dask(client), None)
    )
    assert spread.to_frame().equals(alone.to_frame())


def test_greeks_on_a_cluster(client):
    book = [*BOOK, hjmc.CVA(hjmc.Swap(3, 0.03), 0.02, times=[1, 2], collateral=hjmc.Collateral(minimum_transfer=0.01))]
    spread, alone = (hjmc.greeks(calibrated(), book, paths=4096, backend=b) for b in (Dask(client), Cpu(1)))
    assert (spread.value, *spread.delta, *spread.vega.stderrs) == (alone.value, *alone.delta, *alone.vega.stderrs)
    assert spread.vega.equals(alone.vega)


def test_a_workers_fault_keeps_its_message(client):
    with pytest.raises(hjmc.Error, match="HJMC_XCLBIN"):
        hjmc.price(calibrated(), BOOK[0], backend=Dask(client, "xrt"))


def test_the_command_line_takes_a_scheduler(client, run_json, history_file):
    arguments = ["price", history_file, "--cap", 5, 0.03]
    spread = run_json(*arguments, "--scheduler", client.scheduler.address)
    assert spread["backend"].startswith("dask on cpu")
    assert spread["value"] == run_json(*arguments)["value"]


def test_workers_killed_in_mid_run_change_no_bit(client, monkeypatch):
    expected = bits(hjmc.price(calibrated(), BOOK[0], paths=2**17))
    victims, add = list(client.run(os.getpid).values()), _Sums.add

    def add_and_kill(*arguments):
        add(*arguments)
        while victims:  # all of them, so that the program is lost too; the cluster starts new ones
            os.kill(victims.pop(), signal.SIGKILL)

    monkeypatch.setattr("hjmc.backends._dask._TASK_WORK", 1e7)
    monkeypatch.setattr(_Sums, "add", add_and_kill)
    assert bits(hjmc.price(calibrated(), BOOK[0], paths=2**17, backend=Dask(client))) == expected
    assert not victims


def test_a_cluster_that_loses_its_last_worker_is_a_device_error(monkeypatch):
    add = _Sums.add
    with loopback_cluster(workers=1, processes=False) as client:

        def add_and_close(*arguments):
            add(*arguments)
            client.cluster.scale(0)
            monkeypatch.setattr("hjmc.backends._dask._WORKER_WAIT_SECONDS", 0.5)

        monkeypatch.setattr("hjmc.backends._dask._TASK_WORK", 1e7)
        monkeypatch.setattr(_Sums, "add", add_and_close)
        with pytest.raises(hjmc.DeviceError, match="0/1 workers"):
            hjmc.price(calibrated(), BOOK[0], paths=2**36, backend=Dask(client))


def test_an_adaptive_cluster_with_no_worker_starts_one(monkeypatch):
    monkeypatch.setattr("hjmc.backends._dask._WORKER_WAIT_SECONDS", 20)
    with loopback_cluster(workers=0, processes=False) as client:
        client.cluster.adapt(minimum=0, maximum=1, interval="100ms", wait_count=100)
        spread = hjmc.price(calibrated(), BOOK[0], paths=1024, backend=Dask(client))
    assert bits(spread) == bits(hjmc.price(calibrated(), BOOK[0], paths=1024))


def test_an_adaptive_cluster_grows_during_a_long_run(monkeypatch):
    class GrownError(hjmc.Error):
        pass

    add, deadline = _Sums.add, time.monotonic() + 60
    with loopback_cluster(workers=0, processes=False) as client:

        def add_until_grown(*arguments):
            add(*arguments)
            assert time.monotonic() < deadline
            if len(client.nthreads()) == 3 and len(client.cluster.scheduler.tasks) > 2 * _MOST_QUEUED:
                raise GrownError  # and the new workers have been given their share

        client.cluster.adapt(minimum=0, maximum=3, interval="100ms", wait_count=100, target_duration="20ms")
        monkeypatch.setattr("hjmc.backends._dask._TASK_WORK", 1e8)
        monkeypatch.setattr(_Sums, "add", add_until_grown)
        with pytest.raises(GrownError):
            hjmc.price(calibrated(), BOOK, paths=2**36, backend=Dask(client))


@pytest.mark.parametrize(("local", "threads"), [(None, "1 thread"), (Cpu(), "1 thread"), (Cpu(3), "3 threads")])
def test_a_task_takes_one_thread_unless_told(client, local, threads):
    assert hjmc.price(calibrated(), BOOK[0], paths=32, backend=Dask(client, local)).backend.endswith(f", {threads})")


def test_a_closed_client_is_a_device_error(client):
    with Client(client.scheduler.address, set_as_default=False) as closed:
        pass
    with pytest.raises(hjmc.DeviceError, match="the Dask cluster failed"):
        hjmc.price(calibrated(), BOOK[0], backend=Dask(closed))


def test_an_address_is_not_a_client():
    with pytest.raises(hjmc.InputError, match=r"distributed\.Client"):
        Dask("127.0.0.1:8786")
