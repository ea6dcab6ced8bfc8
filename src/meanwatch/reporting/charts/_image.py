"""A chart as a PNG, SVG or PDF file."""

from __future__ import annotations

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from meanwatch.reporting._files import replace_file

if TYPE_CHECKING:
    from altair import TopLevelMixin


def save_chart(chart: TopLevelMixin, path: Path) -> None:
    """Draw an Altair chart into `path`, atomically. A PNG has two pixels to the point, to look sharp."""
    kind: Any = path.suffix.lower()[1:]
    drawn = io.StringIO() if kind == "svg" else io.BytesIO()
    chart.save(drawn, format=kind, scale_factor=2 if kind == "png" else 1)
    replace_file(path, drawn.getvalue())
