"""Real XRT, with the virtual card behind it."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import hjmc
from hjmc._market.synthetic import synthetic_history
from hjmc.backends import Dask
from hjmc.backends._xrt import runtime
from hjmc.backends._xrt.driver import COMPLETED, FAILED
from support.emulated import Emulated
from support.xrt import MODEL, bits, expected, price, program

each_driver = pytest.mark.parametrize("driver", runtime.DRIVERS)


def test_results_say_virtual_and_never_card(virtual):
    result = price(virtual)
    assert result.backend == "xrt virtual (float32, 3 path units)"
    assert result.value == expected()


@pytest.mark.slow
def test_units_and_banks_change_no_bit(virtual):
    with Emulated("--units", 31) as wide:
        assert bits(price(wide, 2**15 + 1)) == bits(price(virtual, 2**15 + 1))


def test_scenarios_many_times_the_size_of_the_banks(virtual):
    found, exact = (hjmc.simulate(MODEL, np.arange(1, 21), paths=2**15, backend=b) for b in (virtual, "cpu"))
    assert np.abs(found.deflator - exact.deflator).max() < 1e-5


def test_threads_share_the_card(virtual):
    def alone_and_together(xrt, programs):
        def records(program):
            return np.vstack(list(xrt._run(program, 0, 5001)))

        with ThreadPoolExecutor(8) as pool:
            return np.array(list(map(records, programs))), np.array(list(pool.map(records, programs)))

    alone, together = virtual.call(alone_and_together, [program(seed) for seed in range(24)])
    assert (alone == together).all()
    assert (alone[0] != alone[1]).any()


def by_hand(xrt, job, mistake):
    """One launch straight through the driver. Gives its last state and its output, or XRT's error."""
    device = runtime.start_xrt(xrt.driver)[0].open_device(0)
    device.load(os.environ["HJMC_XCLBIN"])
    kernel, other = (device.kernel(f"paths:{{paths_{n}}}") for n in (1, 2))
    buffers = [(other if mistake == "wrong bank" else kernel).buffer(n, 2**14) for n in range(4)]
    if mistake == "too large":
        buffers[3] = kernel.buffer(3, 2**21)
    for buffer, array in zip(buffers, (job.code, job.constants, job.draws), strict=False):
        if mistake != f"no sync of {array.dtype}":
            buffer.write(array)
    run = kernel.run()
    try:
        run.start(buffers, [job.pages, job.record_words, 0, 512, 7])
    except (ValueError, MemoryError) as error:
        return str(error), None
    while (state := run.state()) not in (COMPLETED, *FAILED):
        pass
    return FAILED.get(state, "COMPLETED"), buffers[3].read(job.record_words + 8)


@each_driver
@pytest.mark.slow
def test_the_card_punishes_a_hosts_mistakes(driver):
    mistakes = (None, "no sync of uint32", "no sync of float64", "wrong bank", "too large")
    with Emulated("--bank-mib", 1, driver=driver) as card:
        outcomes = {mistake: card.call(by_hand, program(), mistake) for mistake in mistakes}
    state, words = outcomes[None]
    assert (state, words[-1], np.isfinite(words).all()) == ("COMPLETED", 7, True)
    assert outcomes["no sync of uint32"][0] == "ERROR"
    assert np.isnan(outcomes["no sync of float64"][1][:-8]).all()
    assert "in bank 2, which its compute unit cannot reach" in outcomes["wrong bank"][0]
    assert "bad_alloc" in outcomes["too large"][0]


@each_driver
@pytest.mark.parametrize(("fault", "message"), [("error", "state ERROR"), ("short-write", "missing or cut short")])
@pytest.mark.slow
def test_a_fault_in_mid_run_fails_that_run_only(driver, fault, message):
    with Emulated("--fault", fault, "--fault-after", 4, driver=driver) as card:
        assert price(card).value == expected()  # three launches, whose receipts are still in the buffers
        with pytest.raises(hjmc.DeviceError, match=rf"paths_\d of device 0: .*{message}"):
            price(card)
        assert price(card).value == expected()


@each_driver
@pytest.mark.slow
def test_a_hang_meets_the_deadline_and_the_process_still_exits(driver):
    def run_impatiently(xrt, job):
        next(xrt._run(job, 0, 1))
        return list(type(xrt)(driver=xrt.driver, timeout=0.05)._run(job, 0, 1))

    with (
        Emulated("--fault", "hang", "--fault-after", 1, driver=driver) as card,
        pytest.raises(hjmc.DeviceError, match=r"did not finish within 0\.05 s.*reset the card"),
    ):
        card.call(run_impatiently, program())


@pytest.mark.slow
def test_a_fault_in_calibration():
    with Emulated("--fault", "short-write") as card, pytest.raises(hjmc.DeviceError, match=r"calibrate_1 .*cut short"):
        hjmc.HJM.calibrate(synthetic_history(), backend=card)


def test_a_stale_xclbin():
    with Emulated("--fault", "stale") as card, pytest.raises(hjmc.DeviceError, match=r"stale.*`make xclbin`"):
        price(card)


def test_a_forked_child_is_refused_and_does_not_hang(virtual):
    def fork(xrt, job):
        next(xrt._run(job, 0, 1))
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
            return pool.submit(xrt._open, None).result(60)

    with pytest.raises(hjmc.DeviceError, match="'spawn' method"):
        virtual.call(fork, program())


@pytest.mark.slow
def test_dask_workers_on_virtual_cards_give_the_bits_of_a_local_run():
    def spread_and_alone(xrt):
        from support.cluster import loopback_cluster

        book = [hjmc.Cap(5, 0.03), hjmc.BermudanSwaption(1, 3, 0.025)]
        with loopback_cluster(workers=2, threads_per_worker=2) as client:
            for backend in (Dask(client), Dask(client, xrt), xrt):
                model = hjmc.HJM.calibrate(synthetic_history(), backend=backend)
                result = hjmc.price(model, book, paths=20_001, sampler="pseudo", backend=backend)
                yield result.backend, bits(result)

    with Emulated() as card:
        names, results = zip(*card.call(lambda xrt: list(spread_and_alone(xrt))), strict=True)
    assert names == (f"dask on {names[2]}", f"dask on {names[2]}", "xrt virtual (float32, 3 path units)")
    assert results[0] == results[1] == results[2]
