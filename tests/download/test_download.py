import datetime

import numpy as np
import pandas as pd
import pytest
import requests

import hjmc
from hjmc._download.cache import cache_folder
from hjmc._download.publishers import PUBLISHERS
from support.publishers import percent, serving


@pytest.mark.parametrize(("name", "quote"), [("treasury", "par"), ("fred", "par"), ("moex", "zero"), ("ecb", "zero")])
def test_each_curve_goes_from_download_to_price(folder, run_json, name, quote):
    printed = run_json("download", name, "--start", "2024-11-15", "--out", "curve.csv")
    assert (printed["start"], printed["end"]) == ("2024-11-15", "2025-03-14")
    history = hjmc.read_history("curve.csv")
    expected = percent(history.tenors, slice("2024-11-15", "2025-03-14")) / 100
    np.testing.assert_allclose(history.rates, expected, rtol=0, atol=1e-6)
    assert (history.quote, history.compounding) == (quote, "semiannual" if quote == "par" else "continuous")
    result = run_json("price", "curve.csv", "--zcb", 10, "--paths", 4096)
    exact = history.curve().discount(10)
    assert abs(result["value"] - exact) < 4 * result["stderr"]


@pytest.mark.parametrize(("name", "options"), [("sofr", {}), ("fred", {"series": "sofr"})])
def test_fixings_are_a_series_that_an_index_takes(name, options):
    fixings = hjmc.download(name, start="2023-12", end=datetime.date(2024, 1, 31), **options)
    expected = percent([0], slice("2023-12", "2024-01"))[0] / 100
    assert (fixings.name, list(fixings.index)) == ("SOFR", list(expected.index))
    np.testing.assert_allclose(fixings, expected, rtol=1e-14)


def test_saved_fixings_value_a_seasoned_swap_as_the_series_does(folder, run_json):
    run_json("download", "sofr", "--start", 2024, "--out", "sofr.csv")
    model = hjmc.HullWhite(hjmc.Curve.flat(0.04, date="2025-03-14"), 0.1, 0.01)
    saved, direct = (
        hjmc.closed_form(model, hjmc.Index("SOFR", fixings=fixings).swap("2024-06-03", "2y", 0.04))
        for fixings in ("sofr.csv", hjmc.download("sofr", start="2024"))
    )
    assert saved == pytest.approx(direct, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "reply", "options", "last"),
    [
        ("treasury", "treasury-2026.csv", {}, 0.0548),
        ("fred", "fredgraph-treasury.csv", {}, 0.0543),
        ("fred", "fredgraph-fixings.csv", {"series": "IUDSOIA"}, 0.037344),
        ("fred", "fredgraph-fixings.csv", {"series": "ECBESTRVOLWGTTRMDMNRT"}, 0.02441),
        ("ecb", "ecb-yc-2y.csv", {"series": "SR_2Y", "end": "2026-09-01"}, 0.02876001251),
        ("sofr", "nyfed-sofr-search.json", {"start": "2024-06", "end": "2024-06"}, 0.0533),
    ],
)
def test_recorded_replies(data, server, name, reply, options, last):
    server.today = datetime.date(2026, 10, 20)
    server.faults.append(lambda handler, _: handler.reply((data / "replies" / reply).read_bytes()))
    found = hjmc.download(name, **{"start": "2026-09", **options})
    assert np.ravel(getattr(found, "rates", found))[-1] == pytest.approx(last)


def test_years_with_other_columns_are_joined_by_tenor():
    frame = hjmc.download("treasury", start="2021-12-30", end="2022-01-03").to_frame()
    assert frame.iloc[:, 2].isna().tolist() == [True, True, False]
    np.testing.assert_allclose(frame[30], percent([30], slice("2021-12-30", "2022-01-03"))[0] / 100)


def test_other_series_bring_their_own_quote_type():
    history = hjmc.download("ecb", series=pd.Index(["IF_10Y6M", "IF_2Y"]), start="2025")
    assert (history.quote, history.tenors.tolist()) == ("forward", [2, 10.5])


def test_a_past_year_is_fetched_once_and_this_one_when_it_is_stale(server, age):
    first = hjmc.download("treasury")
    assert (first.dates[0], len(server.requests)) == (pd.Timestamp("2024-01-01"), 2)
    assert server.user_agent.startswith(f"hjmc/{hjmc.__version__} (")
    hjmc.download("treasury", start="2024-06")
    age()
    hjmc.download("treasury", end="2025-02")
    assert len(server.requests) == 2
    server.today = datetime.date(2025, 3, 18)
    assert len(hjmc.download("treasury")) == len(first) + 2
    assert server.requests[2:] == [server.requests[1]]
    hjmc.download("treasury", refresh=True)
    assert len(server.requests) == 5


def test_a_year_cached_before_its_end_is_completed(server, age):
    server.today = datetime.date(2024, 12, 20)
    hjmc.download("treasury", start="2024")
    age()
    server.today = datetime.date(2025, 3, 14)
    assert hjmc.download("treasury", start="2024", end="2024").dates[-1] == pd.Timestamp("2024-12-31")
    assert [path.suffix for path in server.cache.iterdir()] == [".final"]


def test_a_second_run_works_offline(server, age):
    first = hjmc.download("treasury")
    age()
    server.today = datetime.date(2025, 3, 17)
    server.faults += [lambda handler, _: None] * 3  # it hangs up
    with pytest.warns(hjmc.AccuracyWarning, match="connection failed.*cached copy is used, which ends on 2025-03-14"):
        np.testing.assert_array_equal(hjmc.download("treasury").rates, first.rates)
    np.testing.assert_array_equal(hjmc.download("treasury", offline=True).rates, first.rates)
    with pytest.raises(hjmc.DownloadError, match=r"2023.*not in the cache"):
        hjmc.download("treasury", start="2023", offline=True)
    assert len(server.requests) == 3


@pytest.mark.parametrize("name", ["treasury", "ecb", "sofr", "fred"])
def test_early_january_gives_last_year(server, name):
    server.today = datetime.date(2023, 1, 1)
    assert len(hjmc.download(name, start="2022-12")) == 22


def test_a_year_without_rates_is_reported(server):
    server.faults += [lambda handler, body: handler.reply(body), lambda handler, _: handler.reply(b'{"refRates": []}')]
    with pytest.warns(hjmc.AccuracyWarning, match="no rates between 2023-12-29 and 2025-01-01"):
        hjmc.download("sofr", start="2023")
    with pytest.raises(hjmc.DownloadError, match="sent no rates from 2024-01-01 to 2024-12-31"):
        hjmc.download("sofr", start="2024", end="2024")


def test_the_cache_can_be_moved_left_out_damaged_or_unwritable(server, tmp_path, monkeypatch):
    options = {"publisher": "treasury", "start": "2025"}
    hjmc.download(**options, cache=False)
    assert not server.cache.exists()
    hjmc.download(**options, cache=tmp_path / "mine")
    (copy,) = (tmp_path / "mine").iterdir()
    copy.write_text("rubbish")
    assert len(hjmc.download(**options, cache=tmp_path / "mine")) == 53
    with pytest.warns(hjmc.AccuracyWarning, match="cannot keep downloads"):
        assert len(hjmc.download(**options, cache=copy)) == 53
    monkeypatch.delenv("HJMC_CACHE_DIR")
    assert "hjmc" in cache_folder(True).parts


def test_the_users_proxy_is_used(server, monkeypatch):
    with serving() as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        monkeypatch.delenv("no_proxy")
        hjmc.download("sofr", start="2025")
    assert (proxy.requests[0].startswith(server.url), server.requests) == (True, [])


def test_a_mirror_has_a_cache_of_its_own(server):
    hjmc.download("sofr", start="2025")
    with serving() as mirror:
        hjmc.download("sofr", start="2025", base_url=f"{mirror.url}/")
    assert mirror.requests == server.requests


def test_a_terminal_gets_a_progress_bar(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setattr("hjmc._pricing.progress._PATIENCE_SECONDS", 0)
    hjmc.download("sofr", start="2024")
    assert " files/s" in capsys.readouterr().err


def test_every_publishers_own_address_is_encrypted():
    assert all(publisher.address(None, 2024, ("A",)).startswith("https://") for publisher in PUBLISHERS.values())


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("bloomberg", {}, "publisher must be one of 'treasury'"),
        ("treasury", {"start": "1/2/2024"}, "start must be a date"),
        ("treasury", {"start": "2025", "end": "2024"}, "nothing from 2025-01-01 to 2024-12-31"),
        ("ecb", {"end": 2003}, "run from 2004-09-06"),
        ("treasury", {"series": "DGS2"}, "does not apply"),
        ("fred", {"series": "DGS2&id=x"}, "not an id"),
        ("fred", {"series": [f"DGS{n}" for n in range(13)]}, "at most 12"),
        ("fred", {"series": "SOFR,DGS2"}, "alone"),
        ("fred", {"base_url": "file:///"}, "base_url"),
        ("fred", {"timeout": 0}, "above 0"),
        ("fred", {"cache": 3}, "cache must be"),
        ("fred", {"refresh": True, "offline": True}, "not both"),
    ],
)
def test_bad_arguments_send_nothing(server, name, options, message):
    with pytest.raises(hjmc.InputError, match=message):
        hjmc.download(name, **options)
    assert not server.requests


def test_the_command_leaves_the_old_file_when_it_fails(server, folder, run):
    old = (folder / "history.csv").read_bytes()
    server.faults.append(lambda handler, _: handler.reply(b""))
    result = run("download", "treasury", "--out", "history.csv")
    assert (result.exit_code, "the reply is empty" in result.stderr) == (1, True)
    assert (folder / "history.csv").read_bytes() == old
    assert "cannot write" in run("download", "treasury", "--out", "no/such/folder.csv").stderr
    assert len(server.requests) == 1


def test_the_user_agent_names_the_library_or_is_the_users(server, folder, run_json, monkeypatch):
    hjmc.download("sofr", start="2025", cache=False)
    assert server.user_agent.endswith(f" python-requests/{requests.__version__}")
    monkeypatch.setenv("HJMC_USER_AGENT", "desk/1")
    hjmc.download("sofr", start="2025", cache=False)
    assert server.user_agent == "desk/1"
    run_json("download", "sofr", "--start", 2025, "--user-agent", "desk/2 (rates)", "--out", "sofr.csv")
    assert server.user_agent == "desk/2 (rates)"
    for agent in "", "two\nlines", "d\u00e9sk", 5:
        with pytest.raises(hjmc.InputError, match="user_agent"):
            hjmc.download("sofr", user_agent=agent)


def without(word):
    return lambda handler, body: handler.reply(b"".join(line for line in body.splitlines(True) if word not in line))


def test_a_series_that_one_years_reply_lacks_is_named_from_the_cache_too(server):
    server.faults.append(without(b"SR_5Y"))
    for _ in range(2):
        with pytest.warns(hjmc.AccuracyWarning, match=r"sent no rates of SR_5Y \(in 2024\)$"):
            history = hjmc.download("ecb", series="SR_2Y,SR_5Y", start="2024")
    assert "It sent no rates of SR_5Y (in 2024)." in history.notes


@pytest.mark.parametrize("reply", ["DGS2\n2025-01-02,4.2", "DGS2,DGS10\n2025-01-02,4.2,"])
def test_a_series_with_no_column_or_no_rates_is_named(server, reply):
    server.faults += [lambda handler, _: handler.reply(f"observation_date,{reply}\n".encode())] * 3
    with pytest.warns(hjmc.AccuracyWarning, match="FRED sent no rates of DGS10$"):
        hjmc.download("fred", series="DGS2,DGS10", start="2025")
    assert "no rates of DGS1MO, DGS3MO" in " ".join(hjmc.download("fred", start="2025").notes)
    with pytest.raises(hjmc.DownloadError, match="does not hold the series SOFR"):
        hjmc.download("fred", series="SOFR", start="2025")
