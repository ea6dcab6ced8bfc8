"""Targets that apprise reaches: people, and pagers, whose pages must also be closed."""

import logging
import re
import time
from collections.abc import Sequence
from contextlib import suppress
from inspect import getmodule
from typing import Any
from urllib.parse import parse_qs, quote, urlencode

from meanwatch._errors import MeanwatchError
from meanwatch.watching._events import Record, alert_of, identify
from meanwatch.watching.notify._message import Context, digest, message, still_open
from meanwatch.watching.notify._programs import post
from meanwatch.watching.notify._target import TIMEOUT, SendError, Target, status_error

_MOST_IN_A_DIGEST = 20_000
_TRUNCATE = {"overflow": "truncate"}  # or a service would reject what is too long for it
# The argument by which each family of pagers pairs a page with its closing.
_DEDUP_ARGUMENTS = ("dedup", "entity_id", "alias")
_PRIORITIES = {"critical": "p1", "error": "p2", "warning": "p3", "info": "p5"}  # of Opsgenie and Jira


class AppriseTarget(Target):
    """With `group`, events that come together are one message, unless it is a pager."""

    def __init__(self, url: str, name: str | int, group: bool) -> None:
        super().__init__(url, name)
        logging.getLogger("apprise").propagate = False  # its messages quote URLs
        self._given = parse_qs(url.partition("?")[2].lower())
        if (plugin := self._plugin(_TRUNCATE if group else {})) is None:
            hint = " For a webhook, write json:// or jsons:// for http:// or https://."
            raise MeanwatchError(
                f"notification URL {name} is not one that apprise can use (it is not shown, since it may "
                f"hold a secret). Check it against apprise's list of services.{hint * url.startswith('http')}"
            )
        self.service, self._shared = str(plugin.service_name), plugin
        arguments = plugin.template_args
        maps = "map" in arguments.get("action", {}).get("values", ())
        self._dedup_argument = next((name for name in _DEDUP_ARGUMENTS if maps and name in arguments), None)
        self.is_pager = self._dedup_argument is not None
        if group and not self.is_pager:
            self.batch_size, self.waits_for_batch = _MOST_IN_A_DIGEST, True

    def _plugin(self, arguments: dict[str, str]) -> Any:
        """The service with these arguments, where the user gave no others; None if the URL is unusable."""
        import apprise

        arguments = {"rto": str(TIMEOUT)} | arguments
        ours = urlencode({name: value for name, value in arguments.items() if name not in self._given})
        for url in (f"{self._url}{'&' if '?' in self._url else '?'}{ours}", self._url):
            with suppress(Exception):  # each service parses its own URLs, and its error may quote them
                if (plugin := apprise.Apprise.instantiate(url)) is not None:
                    return plugin
        return None

    def send(self, records: Sequence[Record], context: Context, salt: str) -> None:
        record, opens = records[0], bool(still_open(records))
        title, body = message(record, context) if len(records) == 1 else digest(records, context)
        # Some pagers open nothing for apprise's "info".
        opening = "failure" if context.severity in ("critical", "error") else "warning"
        kind = opening if opens else "success"
        if not self._dedup_argument:
            return _notify(self._shared, title, body, kind)
        if not opens and self._given.get("action", ["map"]) != ["map"]:
            return None
        dedup = {"action": "map", self._dedup_argument: identify(salt, alert_of(record))}
        plugin = self._plugin(_TRUNCATE | dedup | self._severity(context.severity))
        if self._dedup_argument == "alias" and not opens:
            return _close_by_alias(plugin, f"{title}\n{body}")
        return _notify(plugin, title, body, kind)

    def _severity(self, severity: str | None) -> dict[str, str]:
        """The argument that sets it, for the pagers whose scale we know."""
        if severity and self._dedup_argument == "alias":
            return {"priority": _PRIORITIES[severity]}
        known = self._shared.template_args.get("severity", {}).get("values", ())
        return {"severity": severity} if severity and severity in known else {}


def _notify(plugin: Any, title: str, body: str, kind: str) -> None:
    import apprise

    began, logged = time.monotonic(), list[str]()
    try:
        if apprise.Apprise(plugin).notify(
            body,
            title,
            notify_type=kind,
            body_format="text",
            log_callback=lambda entry, _: logged.append(entry.message),
        ):
            return
    except Exception:
        logged.clear()
    if status := re.search(r"\b(?:error|status|code)\W{1,3}([3-5]\d\d)\b", " ".join(logged), re.IGNORECASE):
        raise status_error(int(status[1]))
    if time.monotonic() - began >= plugin.socket_read_timeout:
        raise SendError("no answer in time", wait=plugin.socket_read_timeout)
    raise SendError("no connection" if "connect" in " ".join(logged).lower() else "refused")


def _close_by_alias(plugin: Any, note: str) -> None:
    """For Opsgenie and Jira, apprise closes only what the same process opened."""
    addresses = next(value for name, value in vars(getmodule(plugin)).items() if name.endswith("_API_LOOKUP"))
    address = f"{addresses[plugin.region_name]}/{quote(plugin.alias, safe='')}/close?identifierType=alias"
    login = {"Authorization": f"GenieKey {plugin.apikey}"}
    try:
        post(address, {"source": "meanwatch", "note": note}, login, plugin.verify_certificate)
    except SendError as error:
        if str(error) != "HTTP 404":  # a person may have closed it already
            raise
