"""Converts between scipy distributions, their JSON form and their names, without evaluating any text."""

import difflib
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from meanwatch._errors import MeanwatchError

State = dict[str, Any]

_CALL = re.compile(r"\s*(?:scipy\.)?(?:stats\.)?([A-Za-z]\w*)\s*(?:\(([^()]*)\))?\s*")
_EVERYDAY_NAMES = {
    "normal": "norm",
    "gaussian": "norm",
    "exponential": "expon",
    "binomial": "binom",
    "lognormal": "lognorm",
}


def recognise(distribution: Any) -> tuple[Any, float, bool, State | None]:
    """The scipy object to use, the shift taken out of it, whether it is discrete, and any JSON form."""
    from scipy import stats

    families = (stats.rv_continuous, stats.rv_discrete)
    if isinstance(distribution, families):
        if distribution.numargs:
            raise MeanwatchError(
                f"distribution: {distribution.name} has no parameters yet. "
                f"Give them, as in {distribution.name}({distribution.shapes})."
            )
        distribution = distribution()
    if isinstance(getattr(distribution, "dist", None), families):
        return _recognise_frozen(distribution)
    is_new_style = all(hasattr(distribution, method) for method in ("ccdf", "icdf", "sample"))
    if is_new_style and not isinstance(distribution, type):
        return _recognise_new_style(distribution)
    raise MeanwatchError(
        f"distribution: {type(distribution).__name__} is not a scipy distribution of one variable. "
        "Give one such as scipy.stats.beta(4, 16)."
    )


def _recognise_frozen(frozen: Any) -> tuple[Any, float, bool, State | None]:
    from scipy import stats

    family = frozen.dist
    discrete = isinstance(family, stats.rv_discrete)
    names = _parameter_names(family)
    given = dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    parameters = {name: np.asarray(given[name], float).tolist() for name in names if name in given}
    loc = parameters.get("loc", 0.0)
    state: State | None = None
    if np.ndim(loc):
        return frozen, 0.0, discrete, None
    if hasattr(family, "xk"):
        state = {"values": (family.xk + loc).tolist(), "chances": family.pk.tolist()}
    elif isinstance(family, stats.rv_histogram):
        edges = np.asarray(family._histogram[1], dtype=float)
        chances = np.diff(family.cdf(edges)).tolist()
        state = {"edges": (edges * parameters.get("scale", 1.0) + loc).tolist(), "chances": chances}
    elif isinstance(getattr(stats, str(family.name), None), type(family)):
        state = {"name": family.name, "parameters": parameters}
    if not discrete:
        return frozen, 0.0, False, state
    # Some discrete distributions can be sampled only if their counts are integers.
    shapes = {
        name: int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**31 else value
        for name, value in parameters.items()
        if name != "loc"
    }
    return family(**shapes), loc, True, state


def _recognise_new_style(distribution: Any) -> tuple[Any, float, bool, State | None]:
    from scipy import stats

    if type(distribution).__module__.startswith("scipy."):
        # The older twins are quicker, and have a name to be saved under.
        match type(distribution).__name__:
            case "Normal" | "StandardNormal":
                return _recognise_frozen(stats.norm(distribution.mu, distribution.sigma))
            case "Uniform":
                return _recognise_frozen(stats.uniform(distribution.a, distribution.b - distribution.a))
            case "Binomial":
                return _recognise_frozen(stats.binom(distribution.n, distribution.p))
            case "Logistic":
                return _recognise_frozen(stats.logistic())
    return distribution, 0.0, "DiscreteDistribution" in [c.__name__ for c in type(distribution).__mro__], None


def _parameter_names(family: Any) -> list[str]:
    shapes = family.shapes.replace(",", " ").split() if family.numargs else []
    return [*shapes, "loc"] if hasattr(family, "pmf") else [*shapes, "loc", "scale"]


def _family(name: str) -> Any:
    from scipy import stats

    families = stats.rv_continuous | stats.rv_discrete
    known = {key: value for key, value in vars(stats).items() if isinstance(value, families)}
    name = _EVERYDAY_NAMES.get(name.lower(), name.lower())
    if name not in known:
        near = difflib.get_close_matches(name, known, n=1)
        cure = f"Did you mean {near[0]}?" if near else "Use a name such as norm, beta, gamma or poisson."
        raise MeanwatchError(f'distribution: scipy.stats has no distribution named "{name}". {cure}')
    return known[name]


def build(state: Mapping[str, Any]) -> Any:
    """The scipy distribution that a JSON form stands for."""
    from scipy import stats

    try:
        if "values" in state:
            return stats.rv_discrete(values=(state["values"], state["chances"]))
        if "edges" in state:
            return stats.rv_histogram((np.array(state["chances"]), np.array(state["edges"])), density=False)
        return _family(state["name"])(**state["parameters"])
    except MeanwatchError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise MeanwatchError(
            f"distribution: the saved form is damaged ({error}). Give back what state() returned, unchanged."
        ) from error


def parse(text: str) -> State:
    """The JSON form of a distribution written as a call, with numbers or fractions by position or by name."""
    call = _CALL.fullmatch(text)
    if call is None:
        raise MeanwatchError(
            f"distribution: cannot read {text!r}. Write a name and numbers, as in beta(4,16)."
        )
    family = _family(call[1])
    names = _parameter_names(family)
    usage = f"Write {family.name}({', '.join(names)}), with {' and '.join(names[family.numargs :])} optional."
    parameters: dict[str, float] = {}
    for position, argument in enumerate(call[2].split(",") if (call[2] or "").strip() else []):
        keyword, equals, number = argument.rpartition("=")
        name = keyword.strip() if equals else "".join(names[position : position + 1])
        if name not in names or name in parameters:
            raise MeanwatchError(f"distribution: {text!r} has no place for {argument.strip()!r}. {usage}")
        parameters[name] = _number(number, text)
    if missing := [name for name in names[: family.numargs] if name not in parameters]:
        raise MeanwatchError(f"distribution: {text!r} lacks {' and '.join(missing)}. {usage}")
    return {"name": family.name, "parameters": parameters}


def _number(word: str, text: str) -> float:
    top, slash, bottom = word.partition("/")
    try:
        number = float(top) / (float(bottom) if slash else 1.0)
    except (ValueError, ZeroDivisionError):
        number = math.nan
    if math.isnan(number):
        raise MeanwatchError(
            f"distribution: {word.strip()!r} in {text!r} is not a number. Write one such as 0.5, 1e-3 or 1/3."
        )
    return number


def spell(state: Mapping[str, Any]) -> str:
    """Describe a JSON form in words, or as the call that `parse` reads."""
    if "name" not in state:
        return "a table of values" if "values" in state else "a histogram"
    words = []
    for name, value in state["parameters"].items():
        number = f"{value:.12g}" if isinstance(value, float) else str(value)
        words.append(f"{name}={number}" if name in ("loc", "scale") else number)
    return f"{state['name']}({','.join(words)})"
