"""Turns settings into a command's flags."""

from collections.abc import Callable, Iterable
from inspect import Parameter, Signature, signature
from typing import Annotated, Any, TypeVar

import typer

from meanwatch._words import flag_name
from meanwatch.monitoring import SETTINGS, Setting, Settings

Command = TypeVar("Command", bound=Callable[..., None])


def option(placeholder: str | None, text: str, *names: str, panel: str | None = None, **more: Any) -> Any:
    """A flag of one command's own."""
    return typer.Option(*names, metavar=placeholder, help=text, rich_help_panel=panel, **more)


def flag(
    name: str, placeholder: str | None, text: str, kind: Any = str, default: Any = None, **more: Any
) -> Parameter:
    """A flag that reaches its command through `**flags`."""
    annotation = Annotated[kind | None, option(placeholder, text, flag_name(name), **more)]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def with_flags(
    settings: Iterable[Setting[Any, Any]] = SETTINGS.values(), own: Iterable[Parameter] = ()
) -> Callable[[Command], Command]:
    """Give a command its `own` flags, and one for each of these settings."""
    flags = list(own)
    flags += [flag(one.name, one.placeholder, one.text, one.typed, panel=one.panel) for one in settings]

    def decorate(command: Command) -> Command:
        named = [one for one in signature(command).parameters.values() if one.kind is not one.VAR_KEYWORD]
        command.__annotations__ |= {one.name: one.annotation for one in flags}
        command.__signature__ = Signature(named + flags)  # type: ignore[attr-defined]
        return command

    return decorate


def settings_from(flags: dict[str, Any]) -> Settings:
    """The settings that these flags give."""
    return Settings.of(**{name: value for name, value in flags.items() if value is not None})
