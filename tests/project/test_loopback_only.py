"""The guard is shown only the events that Python raises. No socket is opened here, and no name is looked up."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import loopback_only

ROOT = Path(__file__).resolve().parents[2]
ELSEWHERE = "elsewhere.invalid"


@pytest.fixture
def log(tmp_path, monkeypatch):
    """In place of the one that would fail this test."""
    monkeypatch.setenv(loopback_only.LOG, str(tmp_path / "strays"))
    return tmp_path / "strays"


@pytest.mark.parametrize(
    "event",
    [
        ("socket.getaddrinfo", ELSEWHERE, 443, 0, 0, 0),
        ("socket.getaddrinfo", b"localhost.invalid", 443, 0, 0, 0),
        ("socket.gethostbyname", ELSEWHERE),
        ("socket.connect", None, ("192.0.2.1", 80)),
        ("socket.sendto", None, ("2001:db8::1", 53, 0, 0)),
    ],
)
def test_other_hosts_are_stopped_and_logged(log, event):
    with pytest.raises(loopback_only.Stray):
        sys.audit(*event)
    assert len(log.read_text().splitlines()) == 1


def test_loopback_passes(log):
    for address in ("127.0.0.1", 80), ("::1", 80, 0, 0), ("localhost", 80), "a/unix/socket":
        sys.audit("socket.connect", None, address)
    assert not log.exists()


def test_a_name_is_stopped_before_a_socket_can_resolve_it(log):
    calls = []
    connect = loopback_only.checked(lambda *arguments: calls.append(arguments))
    with pytest.raises(loopback_only.Stray):
        connect(None, (ELSEWHERE, 80))
    assert not calls
    assert socket.socket.connect.__code__ is connect.__code__


@pytest.mark.slow
def test_a_test_fails_even_if_a_child_process_swallows_the_error(tmp_path):
    child = f"import sys; sys.audit('socket.gethostbyname', {ELSEWHERE!r})"
    test = f"import subprocess, sys\ndef test_it():\n    subprocess.run([sys.executable, '-c', {child!r}])\n"
    (tmp_path / "test_stray.py").write_text(test)
    variables = {**os.environ, "PYTHONPATH": os.pathsep.join([str(ROOT / "tests"), os.environ["PYTHONPATH"]])}
    command = [sys.executable, "-m", "pytest", "-p", "conftest", "test_stray.py"]
    finished = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
    assert finished.returncode == 1
    assert f"tried to reach {ELSEWHERE}" in finished.stdout


def test_only_the_downloader_imports_a_network_client():
    package = ROOT / "python" / "hjmc"
    clients = ("requests", "urllib", "http", "socket")
    lines = ((path, line.split()) for path in package.rglob("*.py") for line in path.read_text("utf-8").splitlines())
    lines = ((path, words) for path, words in lines if words[1:2] != ["urllib.parse"])  # which only handles text
    users = {
        path for path, words in lines if words[:1] in (["import"], ["from"]) and "".join(words[1:2]).startswith(clients)
    }
    assert users == {package / "_download" / "client.py"}
