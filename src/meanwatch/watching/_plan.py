"""One monitor, from the flags of `watch` or the keys of a config: its source, settings and choices."""

import math
import os
import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from meanwatch._errors import MeanwatchError
from meanwatch._words import flag_name, one_of
from meanwatch.monitoring import Settings, check_stated
from meanwatch.series import SECOND
from meanwatch.stored import StoredRun
from meanwatch.watching._events import Record, identify
from meanwatch.watching._progress import Source
from meanwatch.watching._real_time import ticks_of
from meanwatch.watching.notify._target import SEVERITIES, Target
from meanwatch.watching.sources._file import FileSource, StdinSource

FOR_PROMETHEUS = ("query", "step", "since", "headers", "token_file")


def config_from(folder: Path, config: Path) -> str:
    """The name by which the states in this folder know their config."""
    return os.path.relpath(config.parent.resolve() / config.name, folder.resolve())


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Fields are named and written as the flags are."""

    state: Path
    settings: Settings
    file: str | None = None
    prometheus: str | None = None
    query: str | None = None
    step: str | None = None
    since: str | None = None
    headers: Mapping[str, str] = field(default_factory=dict)
    token_file: Path | None = None
    name: str | None = None
    follow: bool = False
    max_series: int = 10_000
    patience: str = "20s"
    silent_after: str | None = None
    expire_after: str | None = None
    replaceable: Sequence[str] = ()
    new_settings: str = "refuse"
    severity: str | None = None
    targets: Sequence[Target] = ()
    spare_targets: Sequence[Target] = ()  # those of its config that it does not name, but may have paged
    page: str | None = None  # the live page's address
    config: Path | None = None
    accepted: Sequence[Record] = ()  # the acceptances of the monitor that it was under an earlier name

    def __post_init__(self) -> None:
        if self.name is not None and not re.fullmatch(r"\w[\w .+-]{0,99}", self.name):
            raise MeanwatchError(
                f"--name cannot be {self.name!r}. Use up to 100 letters, digits, spaces, dots, _, + and -."
            )
        if self.max_series < 1:
            raise MeanwatchError("--max-series must be at least 1.")
        if self.settings.shared_budget and self.settings.planned_series is None:
            raise MeanwatchError(
                "--shared-budget must know how many series to plan for, since more may yet appear. "
                "Add --planned-series N."
            )
        one_of("--new-settings", self.new_settings, ("refuse", "rebuild"))
        if self.severity is not None:
            one_of("--severity", self.severity, SEVERITIES)
        check_stated(self.settings)
        _ = self.source(), self.seconds_of_patience, self.silence, self.expiry

    @property
    def seconds_of_patience(self) -> float:
        """How long a service may fail before it counts as down."""
        return ticks_of("--patience", self.patience) / SECOND

    @property
    def silence(self) -> int | None:
        """`silent_after` in ticks, or 0 to judge each series by its spacing."""
        text = self.silent_after
        return None if text is None else 0 if text == "auto" else ticks_of("--silent-after", text)

    @property
    def expiry(self) -> float | None:
        """`expire_after` in ticks, or None for the default."""
        text = self.expire_after
        return None if text is None else math.inf if text == "never" else ticks_of("--expire-after", text)

    @property
    def tells_absences(self) -> bool:
        """Whether the kinds of event that a plain `watch` lacks were asked for."""
        return bool(self.config or self.silent_after or self.expire_after or self.replaceable)

    @property
    def is_piped(self) -> bool:
        """Whether its rows can be read only once."""
        return self.file == "-" or Path(self.file or "").is_fifo() or Path(self.file or "").is_char_device()

    @property
    def tested(self) -> Settings:
        """The settings for its series. Prometheus is asked only for settled steps, so none waits."""
        return self.settings if self.prometheus is None else self.settings.changed(lag=None)

    @property
    def run_entry(self) -> StoredRun:
        """What its state records of it."""
        config = config_from(self.state.parent, self.config) if self.config else None
        source = identify(self.file, self.query)
        known = StoredRun(name=self.name, silent_after=self.silence or None)
        return known | {"config": config, "severity": self.severity, "source": source}

    def source(self) -> Source:
        """A source that has not been touched yet."""
        if self.prometheus is None:
            if misplaced := [name for name in FOR_PROMETHEUS if getattr(self, name)]:
                flag = "--header" if misplaced[0] == "headers" else flag_name(misplaced[0])
                raise MeanwatchError(f"{flag} is for a Prometheus server. Add --prometheus URL.")
            return self._table_source()
        if self.file is not None or not self.query:
            raise MeanwatchError(
                "--prometheus takes a --query in place of a file. Give a query, and no file."
            )
        from meanwatch.watching.sources._prometheus import PrometheusSource

        lag = 0 if self.settings.lag == "0" else ticks_of("--lag", self.settings.lag or "30s")
        step, patience = ticks_of("--step", self.step or "1m"), self.seconds_of_patience
        if self.silence and self.silence <= step:
            raise MeanwatchError(
                "--silent-after must be longer than --step, or every series would be silent."
            )
        asked = self.prometheus, self.query, step, self.since, lag
        return PrometheusSource(*asked, self.tested, self.follow, patience, self.headers, self.token_file)

    def _table_source(self) -> Source:
        options = self.settings.read_options
        if self.file is None:
            raise MeanwatchError("there is nothing to watch. Name a file, - for stdin, or --prometheus URL.")
        if self.file == "-":
            if sys.stdin is None:
                raise MeanwatchError("- reads stdin, but that is closed. Pipe rows in, or name a file.")
            return StdinSource(sys.stdin.buffer, "stdin", options)
        if self.is_piped:
            return StdinSource(Path(self.file), self.file, options)
        source = FileSource(Path(self.file), options, self.follow)
        if not self.tells_absences:  # otherwise a missing file is a source that is down
            source.check()
        return source
