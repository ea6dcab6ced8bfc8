"""Querying Prometheus, and telling transient failures from permanent ones. Credentials stay in here."""

import base64
import json
import os
import re
import time
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit, urlunsplit

import httpx

from meanwatch._errors import MeanwatchError, ServiceError
from meanwatch.watching._http import checked_headers, retry_after
from meanwatch.watching._remarks import log

TOKEN, USERNAME, PASSWORD = (f"MEANWATCH_PROMETHEUS_{name}" for name in ("TOKEN", "USERNAME", "PASSWORD"))

# Longer queries go in the body. Short ones do not, since some proxies let only GET through.
_LONGEST_GET = 2000
# How Prometheus, Mimir, Thanos and VictoriaMetrics say that a range is too much for them.
_LIMITS = re.compile(
    r"\b(too (many|large|long|big)|timed? ?out|exceed(s|ed|ing)?|limit (hit|reached)|(hit|reached) .*limit)\b"
    r"|-search\.max",
    re.IGNORECASE,
)
_QUOTED = re.compile(r'"(\\.|[^"])*"?|`[^`]*`?|[\w:]*\{[^}]*\}?')  # parts of the query, and names of series
_SHORTEST_SECRET = 4
_MOST_WARNINGS = 20
_MOST_BYTES = 64 << 20
_MOST_ITEMS = 3_000_000  # a point is three, and a page aims at 250,000 points


class RangeTooLarge(ServiceError):
    """A shorter range might succeed."""


class RetryLater(ServiceError):
    """The server has asked us to `wait` so many seconds."""

    wait = 0.0


class BadQuery(MeanwatchError):
    """The server understood the request, and cannot answer that query."""


class ExecutionError(BadQuery):
    """The query began to run, and failed for a reason that we cannot read. The range may be the cause."""


class Client:
    """One server. Raises `ServiceError` for what is worth retrying, and `MeanwatchError` for the rest."""

    def __init__(
        self, url: str, timeout: float, headers: Mapping[str, str], token_file: Path | None = None
    ) -> None:
        try:
            parts = urlsplit(url.strip())
            host = parts.netloc.rpartition("@")[2]
            self.address = urlunsplit((parts.scheme, host, parts.path.rstrip("/"), "", ""))
            # An unescaped / or # in a password would leave part of it in the address, which messages show.
            leaks = "@" in parts.path + parts.query + parts.fragment
            usable = parts.scheme in ("http", "https") and parts.port != 0 and not leaks
            usable = usable and bool(httpx.URL(self.address).host)
        except (ValueError, httpx.InvalidURL):
            usable = False
        if not usable:
            raise MeanwatchError("--prometheus is not a web address. Write it like http://localhost:9090.")
        self.server = f"Prometheus at {self.address}"  # as messages name it
        self._parameters = dict(httpx.QueryParams(parts.query))
        headers, self._token_file, self._timeout = checked_headers(headers), token_file, timeout
        # Monitors of several servers share one environment, so a credential of their own comes first.
        own = token_file or "authorization" in map(str.lower, headers)
        environment: Mapping[str, str] = {} if own else os.environ
        token = _checked_token(environment.get(TOKEN, ""), TOKEN)
        user = environment.get(USERNAME) or unquote(parts.username or "")
        password = environment.get(PASSWORD) or unquote(parts.password or "")
        if (token or token_file) and (user or password):
            raise MeanwatchError(f"Prometheus has both a token and a login. Unset {TOKEN}, or the login.")
        login = base64.b64encode(os.fsencode(f"{user}:{password}")).decode() if user or password else ""
        words = [word for value in headers.values() for word in (value, *value.split()[1:])]
        self._secrets = {text for text in (token, login, password, *self._parameters.values()) if text}
        self._secrets |= {word for word in words if len(word) >= _SHORTEST_SECRET}
        if token or login:
            headers["Authorization"] = f"Bearer {token}" if token else f"Basic {login}"
        self._headers = headers | {"Accept-Encoding": "gzip"}
        self._http: httpx.Client | None = None
        self._warned: set[str] = set()

    def close(self) -> None:
        """Close its connections."""
        if self._http:
            self._http.close()
        self._http = None

    def warn_once(self, warning: str) -> None:
        """Log a warning about this server's answers, unless it was logged before."""
        if warning not in self._warned:
            self._warned.add(warning)
            log.warning("%s", warning)

    def query(self, endpoint: str, **parameters: str) -> Any:
        """The `result` of a query."""
        url, fields = f"{self.address}/api/v1/{endpoint}", self._parameters | parameters
        self._http = self._http or httpx.Client(timeout=self._timeout, follow_redirects=False)
        method, how = ("POST", "data") if len(parameters["query"]) > _LONGEST_GET else ("GET", "params")
        if self._token_file:  # read each time, since such tokens are rotated
            self._secrets.add(token := read_token(self._token_file))
            self._headers["Authorization"] = f"Bearer {token}"
        request: dict[str, Any] = {how: fields, "headers": self._headers}
        try:
            with self._http.stream(method, url, **request) as response:
                body = self._read_object(response)
        except httpx.ReadTimeout:
            raise RangeTooLarge(f"{self.server} took too long to answer") from None
        except httpx.HTTPError as error:
            raise ServiceError(f"{self.server} cannot be reached ({self._redacted(error)})") from None
        if response.status_code != 200 or not isinstance(body.get("data"), dict):
            raise self._failure(response, self._redacted(body.get("error", "")))
        if body.get("isPartial"):
            raise ServiceError(f"{self.server} gave a partial answer")
        warnings = body.get("warnings")
        for warning in map(self._redacted, warnings if isinstance(warnings, list) else ()):
            if not warning.startswith("PromQL "):  # those are advice on the query, not missing data
                raise ServiceError(f"{self.server} gave a partial answer ({warning})")
            if len(self._warned) < _MOST_WARNINGS:
                self.warn_once(warning)
        return body["data"].get("result") or []

    def _read_object(self, response: httpx.Response) -> dict[str, Any]:
        """The JSON object in an answer, if any. It is read within limits, so it cannot fill the memory."""
        content, items, deadline = bytearray(), 0, time.monotonic() + 2 * self._timeout
        with suppress(ValueError, RecursionError, zlib.error):
            for chunk in _decompressed(response):
                content += chunk
                items += sum(map(chunk.count, b"[{,"))
                if len(content) > _MOST_BYTES or items > _MOST_ITEMS:
                    limit = f"over {_MOST_BYTES >> 20} MB or {_MOST_ITEMS // 3:,} points"
                    raise RangeTooLarge(f"{self.server} gave too large an answer ({limit})")
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("")
            if isinstance(body := json.loads(content), dict):
                return body
        return {}

    def _failure(self, response: httpx.Response, detail: str) -> Exception:
        code, server = response.status_code, self.server
        answered = f"{server} answered {code} ({detail or self._redacted(response.reason_phrase)})"
        if code == 429 or (code >= 500 and "retry-after" in response.headers):
            busy = RetryLater(answered)
            busy.wait = retry_after(response.headers)
            return busy
        own_words = _QUOTED.sub("", detail)
        names_a_limit = code not in (401, 403) and _LIMITS.search(own_words) and "pars" not in own_words
        if names_a_limit or code in (413, 504, 524):
            return RangeTooLarge(f"{server} gave up on the query ({detail})" if detail else answered)
        if code >= 500 or code == 408:
            return ServiceError(answered)
        if code in (401, 403):
            return MeanwatchError(
                f"{server} refused access ({code}). Check {TOKEN} or --token-file, "
                f"{USERNAME} and {PASSWORD}, and any --header that it needs, such as X-Scope-OrgID."
            )
        if 300 <= code < 400:
            return MeanwatchError(
                f"{server} redirects ({code}), which is not followed, so that credentials go nowhere else. "
                "Give --prometheus the address that it redirects to."
            )
        if detail:
            kind = ExecutionError if code == 422 else BadQuery
            return kind(f"{server} refused the query ({detail}). Correct --query.")
        return MeanwatchError(
            f"{self.address} does not answer as Prometheus does ({code}). "
            "Give --prometheus the server's address, without /graph or /api/v1."
        )

    def _redacted(self, text: object) -> str:
        """Someone else's words, which may echo what we sent."""
        words = str(text) if isinstance(text, str | Exception) else ""
        for secret in sorted(self._secrets, key=len, reverse=True):
            words = words.replace(secret, "***")
        return words[:300]


def _decompressed(response: httpx.Response) -> Iterator[bytes]:
    """httpx would decompress each chunk whole, however large that is."""
    if response.headers.get("content-encoding", "").strip().lower() != "gzip":
        yield from response.iter_raw()
        return
    decompressor = zlib.decompressobj(wbits=31)
    for compressed in response.iter_raw():
        while not decompressor.eof and (chunk := decompressor.decompress(compressed, 1 << 20)):
            compressed = decompressor.unconsumed_tail
            yield chunk
        if decompressor.eof:
            return
        yield b""


def read_token(path: Path) -> str:
    """The token in a file."""
    try:
        text = path.read_text(encoding="utf-8", errors="replace")
    except OSError as error:
        raise MeanwatchError(f"--token-file {path}: {error.strerror}.") from None
    if not (token := _checked_token(text, f"--token-file {path}")):
        raise MeanwatchError(f"--token-file {path} is empty.")
    return token


def _checked_token(text: str, place: str) -> str:
    if not re.fullmatch(r"[!-~]*", text.strip()):
        raise MeanwatchError(f"{place} holds a space or a character that is not ASCII. Give the token alone.")
    return text.strip()
