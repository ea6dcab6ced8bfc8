"""Stand-ins on loopback for what a watch notifies."""

import json
from contextlib import contextmanager

from tests.watching.helpers import serving


class Inbox:
    """Keeps each request that it accepts. `refuse(data)` may give another status."""

    def __init__(self, refuse=lambda data: None):
        self.refuse, self.got, self.requests = refuse, [], []

    def __call__(self, request, body):
        data = json.loads(body)
        if code := self.refuse(data):
            return code, ""
        self.got.append(data)
        self.requests.append(request)
        return 200, json.dumps({"requestId": "r"})

    @property
    def events(self):
        """As a webhook."""
        return [event for post in self.got for event in post["events"]]

    @property
    def kinds(self):
        return [(event["event"], *event["key"].values()) for event in self.events]


@contextmanager
def inbox(*arguments):
    box = Inbox(*arguments)
    with serving(box) as box.address:
        box.url, box.chat = f"http://{box.address}", f"json://{box.address}"
        yield box


PAGER = "pagerduty://key@token"  # for tests with the fixture `service`


def pages(box):
    return [(one["event_action"], one["dedup_key"]) for one in box.got]


def actions(box):
    return [action for action, _ in pages(box)]


def open_pages(box):
    """The title of each page that was not resolved."""
    latest = {one["dedup_key"]: one for one in box.got}
    return sorted(
        one["payload"]["summary"].splitlines()[0]
        for one in latest.values()
        if one["event_action"] == "trigger"
    )
