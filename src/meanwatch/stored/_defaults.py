"""What a setting means when a state file or a checkpoint leaves it out."""

from typing import Any

# A watch or a stream runs under these, not under the defaults of the day, so never change an entry.
# A new setting gets the value that keeps the old behaviour.
STORED_DEFAULTS: dict[str, Any] = {
    **dict.fromkeys(("time", "value", "by", "where", "ignore"), ()),
    **dict.fromkeys(("sheet", "encoding", "decimal", "time_format", "every", "aggregate", "per", "join")),
    **dict.fromkeys(("season", "baseline", "baseline_rows", "mean", "variance", "bounds", "level", "factor")),
    **dict.fromkeys(("sigmas", "direction", "alpha", "false_alarm_every", "planned_series")),
    **dict.fromkeys(("delimiter", "header_row", "within")),
    **dict.fromkeys(("cumulative", "shared_budget", "auto", "together"), False),
    **dict.fromkeys(("method", "confirm", "timezone", "accept_after", "holidays", "lag", "min_change")),
    "recurring": "tell",
    "smooth": 1,
    "threshold": "guaranteed",
    "cap": "auto",
    "after_alarm": "hold",
    "implied_alpha": 0.001,
    "implied_confirm": 3,
    "implied_rows": 120,
    "implied_auto_rows": 50,
    "implied_auto_every": "90d",
    "implied_least_alpha": 1e-6,
    "implied_accept_rows": 30,
    "implied_accept_time": "6h",
}
