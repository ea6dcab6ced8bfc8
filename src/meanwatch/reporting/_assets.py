"""The templates, styles and scripts that pages are made of."""

from collections.abc import Callable
from importlib.resources import files

from jinja2 import Environment, StrictUndefined, Template

from meanwatch._words import printable


def asset(folder: str, name: str) -> str:
    """The text of a file in this folder's `assets/`."""
    return (files("meanwatch.reporting") / folder / "assets" / name).read_text(encoding="utf-8")


def template(folder: str, name: str, **filters: Callable[..., str]) -> Template:
    """An HTML template that escapes what it is given, with these filters and `printable`."""
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"printable": printable, **filters}
    return environment.from_string(asset(folder, name))
