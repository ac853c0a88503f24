"""One GET, with limits on time, size and attempts."""

import time
from collections.abc import Callable

import requests
import urllib3

from hjmc import __version__
from hjmc._errors import DownloadError
from hjmc._reading.table import MAX_FILE_BYTES

# FRED is reported to stall a client whose name it does not know, so the library is named too.
USER_AGENT = f"hjmc/{__version__} (yield curve download) {requests.utils.default_user_agent()}"

_PAUSES_SECONDS = (1.0, 3.0)  # before each further attempt
_LONGEST_PAUSE_SECONDS = 30.0  # that a server may ask for
_LONGEST_CONNECT_SECONDS = 10.0
_TIMEOUTS_PER_REPLY = 5  # a server that drips bytes never times out
_MOST_REDIRECTS = 5
_MOST_REPLIES = 3
_BUSY = (408, 429, 500, 502, 503, 504)
_PIECE_BYTES = 2**16


class NothingThere(DownloadError):
    """The publisher answered, and has no such data."""


class _Passing(DownloadError):
    """A fault that another attempt may not meet."""

    pause_seconds = 0.0


class Client(requests.Session):
    """It takes proxies and certificates from the environment, as any session does."""

    def __init__(self, timeout_seconds: float, progress: Callable[[float], object], user_agent: str) -> None:
        super().__init__()
        self._timeout, self._progress = timeout_seconds, progress
        self.max_redirects = _MOST_REDIRECTS
        self.headers.update({"User-Agent": user_agent, "Accept-Encoding": "gzip"})
        self.hooks["response"].append(_drop_redirects_body)

    def body(self, address: str, *, retry: bool) -> bytes:
        """A reply that does not show where it ends may have been cut between rows, so it must come twice alike."""
        seen: list[bytes] = []
        for _ in range(_MOST_REPLIES):
            content, whole = self._reply(address, retry)
            if whole or (content in seen and len(content) == max(map(len, seen))):
                return content
            seen.append(content)
        raise DownloadError("its replies state no length and differ from one another, so they seem cut off")

    def _reply(self, address: str, retry: bool) -> tuple[bytes, bool]:
        for pause in _PAUSES_SECONDS if retry else ():
            try:
                return self._attempt(address)
            except _Passing as fault:
                time.sleep(min(max(pause, fault.pause_seconds), _LONGEST_PAUSE_SECONDS))
        return self._attempt(address)

    def _attempt(self, address: str) -> tuple[bytes, bool]:
        timeouts = min(self._timeout, _LONGEST_CONNECT_SECONDS), self._timeout
        try:
            with self.get(address, stream=True, timeout=timeouts) as reply:
                _check_status(reply)
                return self._read(reply)
        except (requests.Timeout, urllib3.exceptions.TimeoutError):
            raise _Passing(f"it timed out; timeout= (--timeout) is {self._timeout:g} s") from None
        except requests.exceptions.SSLError as error:
            raise DownloadError(f"TLS failed ({_cause(error)}); REQUESTS_CA_BUNDLE sets what is trusted") from None
        except requests.exceptions.ProxyError as error:
            raise _Passing(f"the proxy failed ({_cause(error)})") from None
        except requests.ConnectionError as error:
            raise _Passing(f"the connection failed ({_cause(error)})") from None
        except urllib3.exceptions.HTTPError as error:
            raise _Passing(f"the reply was cut off or garbled ({_cause(error)})") from None
        except DownloadError:
            raise
        except (OSError, ValueError) as error:  # those of requests, and a bad address or certificate file
            raise DownloadError(_cause(error)) from None

    def _read(self, reply: requests.Response) -> tuple[bytes, bool]:
        """The body, and whether a cut would show."""
        too_large = DownloadError(f"the reply is larger than {MAX_FILE_BYTES >> 20} MB, which is the limit")
        if (reply.raw.length_remaining or 0) > MAX_FILE_BYTES:
            raise too_large
        framed = reply.raw.length_remaining is not None or reply.raw.chunked
        deadline, content = time.monotonic() + _TIMEOUTS_PER_REPLY * self._timeout, bytearray()
        while piece := reply.raw.read1(_PIECE_BYTES, decode_content=True):
            content += piece
            self._progress(0)
            if len(content) > MAX_FILE_BYTES:
                raise too_large
            if time.monotonic() > deadline:
                raise DownloadError(f"the reply took over {_TIMEOUTS_PER_REPLY} times timeout= (--timeout)")
        # Without a stated length, only the ending shows a cut. JSON and archives show their own.
        whole = framed or not content or content.startswith((b"{", b"PK", b"<"))
        if not whole and not content.endswith(b"\n"):
            raise _Passing("the reply was cut off in the middle of a line")
        return bytes(content), whole


def _drop_redirects_body(reply: requests.Response, **_: object) -> None:
    """requests would read it whole, however large."""
    if reply.is_redirect:
        reply.close()


def _check_status(reply: requests.Response) -> None:
    status = f"the server answered with status {reply.status_code}"
    if reply.status_code == requests.codes.not_found:
        raise NothingThere(f"{status}: it has no such series or period")
    if reply.status_code in _BUSY:
        fault, asked = _Passing(status), reply.headers.get("Retry-After", "")
        fault.pause_seconds = float(asked) if asked.isdecimal() else 0.0
        raise fault
    if reply.status_code != requests.codes.ok:
        raise DownloadError(status)


def _cause(error: BaseException) -> str:
    """The innermost, as each layer repeats the one below."""
    while inner := error.__cause__ or error.__context__:
        error = inner
    return str(getattr(error, "strerror", None) or error)[:200]
