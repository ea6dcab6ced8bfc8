"""The commands and their flags, and the one place where an error becomes a line and an exit code."""

import gc
import io
import logging
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterable
from importlib import import_module
from inspect import Parameter, Signature, signature
from typing import Annotated, Any, TypeVar

import typer
from typer.core import TyperCommand

from meanwatch import __version__
from meanwatch._errors import MeanwatchError
from meanwatch._words import flag_name
from meanwatch.monitoring import SETTINGS, Setting, Settings
from meanwatch.reporting import note

Command = TypeVar("Command", bound=Callable[..., None])
_MODULES = {  # by command, in the order of the help
    **dict.fromkeys(("demo", "scan", "inspect"), "scan"),
    **dict.fromkeys(("design", "evaluate"), "design"),
    **dict.fromkeys(("watch", "run"), "watch"),
    **dict.fromkeys(("status", "accept", "mute", "reset", "recover"), "state"),
    "completion": "completion",
}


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


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> Any:
        parameters = super().get_params(ctx)
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""  # or the help shows <bool>, as if a switch took a value
        return parameters

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """typer would keep the last value of a repeated flag, and drop the others without a word."""
        given: list[Any] = self.make_parser(ctx).parse_args(list(args))[2]
        for one, count in Counter(given).items():
            if count > 1 and not (one.is_flag or one.multiple):
                cure = "For several queries, use `meanwatch run`." if one.name == "query" else "Keep one."
                raise MeanwatchError(f"{one.opts[0]} is given more than once, but takes one value. {cure}")
        return super().parse_args(ctx, args)


def _start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Change-point detection for the mean of a series, with a stated rate of false alarms.

    Start with `meanwatch demo`, then try `meanwatch scan FILE --auto --report report.html`.
    """
    if context.invoked_subcommand is None:
        print(f"meanwatch {__version__}" if version else context.get_help())


def program_for(arguments: list[str]) -> Any:
    """Only the command that is asked for, if one is. The short list of commands does without rich."""
    asked = [name for name in _MODULES if name in arguments[:1]]
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="rich" if asked else None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback(invoke_without_command=True)(_start)
    for name in asked or _MODULES:
        module = import_module(f"meanwatch.cli._{_MODULES[name]}")
        app.command(cls=_Command)(getattr(module, name))
    return typer.main.get_command(app)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(f"note: {record.getMessage()}")


def run(arguments: list[str]) -> int:
    """Run one command, and give its exit code."""
    try:
        code = program_for(arguments)(arguments, prog_name="meanwatch", standalone_mode=False)
        sys.stdout.flush()
    except MeanwatchError as error:
        return _fail(2, str(error))
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        return 0
    except SystemExit as stop:  # typer and rich turn a broken pipe into exit 1, which here means an alarm
        if not isinstance(stop.__context__, BrokenPipeError):
            raise
        return 0
    except OSError as error:
        if error.filename:
            return _fail(3, f"{error.filename}: {error.strerror}.")
        return _fail(3, error.strerror or str(error))
    except MemoryError:
        return _fail(3, "out of memory. Scan fewer series at a time, with --where.")
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if usage := getattr(error, "format_message", None):  # typer does not export its usage errors
            return _fail(2, f"{usage().rstrip('.')}. See --help.".replace("?.", "?"))
        if os.environ.get("MEANWATCH_DEBUG"):
            raise
        # typer turns any EOFError into an Abort, as if at a prompt. No command prompts.
        fault = error.__cause__ if isinstance(error, typer.Abort) else error
        return _fail(
            3, f"a fault in meanwatch ({type(fault).__name__}: {fault}). MEANWATCH_DEBUG=1 shows where."
        )
    return code if isinstance(code, int) else 0


def _fail(code: int, message: str) -> int:
    note(f"error: {message}")
    return code


def main() -> None:
    """The `meanwatch` program."""
    # Most objects here last until the end. Sweeping them often, and again at exit, only wastes time.
    gc.set_threshold(50_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    logger = logging.getLogger("meanwatch")
    logger.addHandler(_Notes())
    logger.setLevel(logging.INFO)
    code = run(sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError:  # already dealt with; Python would complain of it again on the way out
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    gc.freeze()
    sys.exit(code)
