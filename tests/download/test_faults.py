import contextlib
import gzip
import random
import time
import warnings
from contextlib import nullcontext

import numpy as np
import pytest

import hjmc
from hjmc._download import client

pytestmark = pytest.mark.slow

PAGE = b"<!DOCTYPE html>\n<html><body><h1>Access denied</h1>Reference 18.5,2.1</body></html>\n"
THIS_YEAR = {"start": "2025-03"}


def drip(handler, body):
    handler.reply(b"", Content_Length=len(body))
    for byte in body:
        handler.wfile.write(bytes([byte]))
        time.sleep(0.02)


FAULTS = {
    "is empty": lambda handler, body: handler.reply(b""),
    "web page": lambda handler, body: handler.reply(PAGE),
    "cut off or garbled": lambda handler, body: handler.reply(body[:-9], Content_Length=len(body)),
    "cut off or garbled ": lambda handler, body: handler.reply(
        b"9\r\n{", Content_Length=None, Transfer_Encoding="chunked"
    ),
    "status 403": lambda handler, body: handler.reply(body, 403),
    "status 404": lambda handler, body: handler.reply(b"No results found.", 404),
    "status 503": lambda handler, body: handler.reply(PAGE, 503),
    "larger than 64 MB": lambda handler, body: handler.reply(body, Content_Length=2**40),
    "connection failed": lambda handler, body: None,
    "the reply from": lambda handler, body: handler.reply(b'{"error": "try later"}'),
}


def files(server):
    return {path.name: path.read_bytes() for path in server.cache.glob("*")}


@pytest.mark.parametrize("name", ["treasury", "sofr"])
@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_a_clear_error_and_never_replaces_a_good_copy(server, age, name, message):
    def fail(**options):
        server.faults[:] = [FAULTS[message]] * 3
        with pytest.raises(hjmc.DownloadError, match=f"cannot download 2025 from .*{message}"):
            hjmc.download(name, **THIS_YEAR, **options)

    fail()
    assert not files(server)
    server.faults.clear()
    good, before = hjmc.download(name, **THIS_YEAR), files(server)
    fail(refresh=True)
    age()
    server.today = server.today.replace(day=17)
    server.faults[:] = [FAULTS[message]]
    with pytest.warns(hjmc.AccuracyWarning, match=f"{message}.*cached copy"):
        assert len(hjmc.download(name, **THIS_YEAR)) == len(good)
    assert files(server) == before


@pytest.mark.parametrize("name", ["treasury", "fred", "moex", "ecb", "sofr"])
@pytest.mark.parametrize(("cut", "length"), [(3, {"Content_Length": None}), (30, {})], ids=["unframed", "framed"])
def test_a_cut_that_http_does_not_show(server, name, cut, length):
    server.faults += [lambda handler, body: handler.reply(body[:-cut], **length)] * 3
    with pytest.raises(hjmc.DownloadError):
        hjmc.download(name, **THIS_YEAR)
    assert not files(server)


def test_a_reply_that_lost_whole_rows_is_not_final_and_replaces_nothing(server, age):
    def half(handler, body):
        handler.reply(b"".join(body.splitlines(keepends=True)[:100]))

    year = {"start": "2024", "end": "2024"}
    server.faults.append(half)
    assert "no rates between 2024-01-01 and" in hjmc.download("treasury", **year).notes[1]
    age()
    assert len(hjmc.download("treasury", **year)) == 262
    server.faults.append(half)
    with pytest.raises(hjmc.DownloadError, match="seems cut off"):
        hjmc.download("treasury", **year, refresh=True)


def unframed(rows=None):
    return lambda handler, body: handler.reply(b"".join(body.splitlines(keepends=True)[:rows]), Content_Length=None)


@pytest.mark.parametrize("name", ["treasury", "fred", "ecb"])
@pytest.mark.parametrize("cuts", [[None, None], [-3, None, None], [None, -3, None]])
def test_a_reply_of_no_stated_length_is_taken_once_it_has_come_twice(server, age, name, cuts):
    year = {"start": "2024", "end": "2024"}
    whole = hjmc.download(name, **year, cache=False).to_frame()
    server.faults += map(unframed, cuts)
    assert hjmc.download(name, **year).to_frame().equals(whole)
    age()
    assert hjmc.download(name, **year).to_frame().equals(whole)
    assert len(server.requests) == 1 + len(cuts)


@pytest.mark.parametrize("cuts", [[-3, -2, -1], [None, -3, -3]])
def test_replies_of_no_stated_length_that_disagree_are_not_kept(server, cuts):
    server.faults += map(unframed, cuts)
    with pytest.raises(hjmc.DownloadError, match="seem cut off"):
        hjmc.download("treasury", start="2024", end="2024")
    assert not files(server)


@pytest.mark.parametrize("lost", [100, 262])
def test_a_year_that_lost_its_last_series_is_fetched_again(server, age, lost):
    server.faults.append(lambda handler, body: handler.reply(b"".join(body.splitlines(keepends=True)[:-lost])))
    with pytest.warns(hjmc.AccuracyWarning, match="sent no rates of SR_9M") if lost == 262 else nullcontext():
        hjmc.download("ecb", start="2024", end="2024")
    age()
    assert hjmc.download("ecb", start="2024", end="2024").to_frame().count().tolist() == [262] * 14


def test_attempts_are_bounded_and_only_for_passing_faults(server, monkeypatch):
    pauses = []
    monkeypatch.setattr(client.time, "sleep", pauses.append)
    server.faults += [lambda handler, _: handler.reply(b"", 429, Retry_After=9999), FAULTS["cut off or garbled"]]
    assert len(hjmc.download("sofr", **THIS_YEAR, cache=False)) == 10
    assert pauses == [30, 0]
    for message, attempts in ("status 503", 3), ("status 403", 1):
        server.requests.clear()
        server.faults[:] = [FAULTS[message]] * 9
        with pytest.raises(hjmc.DownloadError, match=message):
            hjmc.download("sofr", **THIS_YEAR)
        assert len(server.requests) == attempts


@pytest.mark.parametrize(
    ("fault", "message"), [(lambda handler, _: time.sleep(1), "timed out"), (drip, "took over|timed out")]
)
def test_a_slow_server_is_given_up(server, fault, message):
    server.faults += [fault] * 3
    with pytest.raises(hjmc.DownloadError, match=message):
        hjmc.download("sofr", **THIS_YEAR, timeout=0.2)


def test_the_size_limit_holds_after_unpacking(server, monkeypatch):
    monkeypatch.setattr(client, "MAX_FILE_BYTES", 2**20)
    server.faults.append(lambda handler, body: handler.reply(gzip.compress(body), Content_Encoding="gzip"))
    assert len(hjmc.download("treasury", **THIS_YEAR, cache=False)) == 10
    server.faults.append(lambda handler, _: handler.reply(gzip.compress(bytes(2**24)), Content_Encoding="gzip"))
    with pytest.raises(hjmc.DownloadError, match="larger than 1 MB"):
        hjmc.download("treasury", **THIS_YEAR)


def test_redirects_are_followed_a_few_times_and_their_bodies_are_not_read(server):
    def redirect(handler, _):
        handler.reply(b"", 302, Location=handler.path, Content_Length=2**40)
        handler.rfile.read(1)  # until the client hangs up

    server.faults.append(redirect)
    started = time.monotonic()
    assert len(hjmc.download("sofr", **THIS_YEAR, cache=False)) == 10
    assert time.monotonic() - started < 50  # short of the timeout
    server.faults += [redirect] * 9
    with pytest.raises(hjmc.DownloadError, match="5 redirects"):
        hjmc.download("sofr", **THIS_YEAR)


@pytest.mark.parametrize("name", ["treasury", "fred", "ecb", "sofr"])
def test_damaged_replies_give_rates_or_a_download_error(server, name):
    dice = random.Random(name)

    def damaged(handler, body):
        place = dice.choice([dice.randrange(99), dice.randrange(len(body))])
        tail = dice.choice([b"", body[place + dice.randrange(200) :]])
        handler.reply(body[:place] + dice.randbytes(dice.randrange(3)) + tail)

    for _ in range(15):
        server.faults[:] = [damaged]
        with warnings.catch_warnings(), contextlib.suppress(hjmc.DownloadError):
            warnings.simplefilter("ignore", hjmc.AccuracyWarning)
            found = hjmc.download(name, start="2025", cache=False)
            assert np.nanmax(np.abs(getattr(found, "rates", found))) <= 1
