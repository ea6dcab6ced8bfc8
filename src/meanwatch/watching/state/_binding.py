"""The settings that a state was made with, which every later run must repeat."""

from pathlib import Path
from typing import Any

from meanwatch.monitoring import Settings
from meanwatch.stored import StoredRun, StoredSettings, load
from meanwatch.watching.state._store import Store


def _normal(settings: Settings) -> Settings:
    """With one spelling for what can be written in two ways."""
    return settings.changed(
        join=settings.join and str(Path(settings.join).resolve()),
        alpha=None if settings.alpha == settings.implied_alpha and not settings.auto else settings.alpha,
        method=None if settings.method == "mct" or settings.auto else settings.method,
        confirm=None if settings.confirm == settings.implied_confirm else settings.confirm,
        direction=None if settings.auto and settings.direction == "both" else settings.direction,
        lag=None,  # these two may change from run to run
        ignore=(),
        where=tuple(sorted(settings.where)),
    )


def stored_settings(store: Store) -> tuple[Settings, dict[str, str]]:
    """The settings, and the flags that say what is asked of Prometheus."""
    with store.decoding():
        stored = load(store.get("settings", {"scan": {}, "source": {}}), StoredSettings)
        return Settings.of(**stored["scan"]).pinned(), stored["source"]


def stored_run(store: Store) -> StoredRun:
    """How the latest run was set up."""
    return store.entry("run", StoredRun) or StoredRun(name=None, silent_after=None)


def settings_entry(settings: Settings, source: dict[str, str]) -> dict[str, Any]:
    """What `stored_settings` reads."""
    return {"scan": _normal(settings).as_data(), "source": source}


def differences(store: Store, settings: Settings, source: dict[str, str]) -> str:
    """How these settings differ from the stored ones; empty if they do not."""
    stored, stored_source = stored_settings(store)
    then, now = stored_source | stored.flags(), source | _normal(settings).flags()
    return "; ".join(
        f"{_shown(flag, then)} then, {_shown(flag, now)} now"
        for flag in then | now
        if then.get(flag) != now.get(flag)
    )


def _shown(flag: str, flags: dict[str, str]) -> str:
    return f"{flag} {flags[flag]}".strip() if flag in flags else f"no {flag}"
