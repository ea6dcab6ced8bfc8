"""Adapts scipy's frozen and new-style distributions to one interface. scipy loads on first use."""

from __future__ import annotations

import io
import math
import pickle
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meanwatch._arrays import Floats
from meanwatch._errors import MeanwatchError
from meanwatch.calibration.distributions import _names

# Scaled counts such as 0.1 + 0.2 miss their atom by a rounding error, and still belong to it.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Distribution:
    """The distribution of one observation. A mean or a variance that does not exist is inf or NaN."""

    mean: float
    variance: float
    bounds: tuple[float, float]
    discrete: bool
    _scipy: Any = field(repr=False)
    # A discrete distribution's `loc` is applied here, because scipy samples such a distribution as integers.
    _shift: float = field(repr=False)
    _state: Mapping[str, Any] | None = field(repr=False)

    @classmethod
    def of(cls, distribution: Any) -> Distribution:
        """Wrap a scipy distribution, old style or new."""
        if isinstance(distribution, Distribution):
            return distribution
        wrapped, shift, discrete, state = _names.recognise(distribution)
        with np.errstate(all="ignore"):
            lower, upper = wrapped.support()
            if np.ndim(lower) or np.ndim(upper) or np.ndim(mean := wrapped.mean()):
                raise MeanwatchError("distribution: its parameters are arrays. Give one number for each.")
            if not lower <= upper:
                name = _names.spell(state) if state else "the one given"
                raise MeanwatchError(
                    f"distribution: scipy allows no such parameters as in {name}. Check their range."
                )
            variance = wrapped.var() if hasattr(wrapped, "var") else wrapped.variance()
        bounds = (float(lower) + shift, float(upper) + shift)
        return cls(float(mean) + shift, float(variance), bounds, discrete, wrapped, shift, state)

    @classmethod
    def parse(cls, text: str) -> Distribution:
        """Read `beta(4,16)`, `norm(loc=1, scale=1/3)` or `expon`. Nothing in the text is evaluated."""
        return cls.from_state(_names.parse(text))

    @classmethod
    def from_state(cls, state: Mapping[str, Any] | Distribution) -> Distribution:
        """Rebuild a distribution from what `state` gave. A pickle may hold the object in its place."""
        return state if isinstance(state, Distribution) else cls.of(_names.build(state))

    def state(self) -> dict[str, Any]:
        """The distribution as JSON data."""
        if self._state is None:
            raise MeanwatchError(
                "distribution: only a distribution named in scipy.stats, a table of values or a histogram "
                "can be saved as JSON. Pickle the detector instead."
            )
        return dict(self._state)

    def __str__(self) -> str:
        return _names.spell(self._state) if self._state else "the given distribution"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Distribution):
            return NotImplemented
        return self._scipy is other._scipy if self._state is None else self._state == other._state

    def __hash__(self) -> int:
        return hash((self.bounds, self.discrete))

    def __reduce__(self) -> tuple[Any, ...]:
        if self._state is not None:
            return Distribution.from_state, (self._state,)
        saved = io.BytesIO()
        _ScipyPickler(saved).dump(self._scipy)
        facts = self.mean, self.variance, self.bounds, self.discrete, self._shift
        return _unpickled, (saved.getvalue(), *facts)

    @property
    def table(self) -> Floats | None:
        """The values of a discrete distribution that lists them. Any other has values 1 apart."""
        values = getattr(getattr(self._scipy, "dist", None), "xk", None)
        return None if values is None else np.asarray(values, dtype=float) + self._shift

    @property
    def breaks(self) -> Floats:
        """Where the density is known to jump: the finite bounds, and a histogram's edges."""
        edges = np.array((self._state or {}).get("edges", self.bounds), dtype=float)
        return np.asarray(edges[np.isfinite(edges)])

    def rounded(self, x: ArrayLike) -> Floats:
        """The nearest values, for a discrete distribution whose values are 1 apart."""
        return np.asarray(self._shift + np.round(np.subtract(x, self._shift)))

    def log_density(self, x: ArrayLike) -> Floats:
        """The logarithm of the density, or of the probability if discrete; -inf where that is 0."""
        x = np.asarray(x, dtype=float)
        with np.errstate(all="ignore"):
            if not self.discrete:
                return np.asarray(self._scipy.logpdf(x), dtype=float)
            atom = np.round(x - self._shift)
            if self.table is not None:
                values = np.asarray(self._scipy.dist.xk, dtype=float)
                atom = values[np.searchsorted((values[1:] + values[:-1]) / 2, x - self._shift)]
            on_atom = np.abs(x - self._shift - atom) <= _ROUNDING * (np.abs(x) + abs(self._shift))
            return np.where(on_atom, self._scipy.logpmf(atom), np.where(np.isnan(x), np.nan, -math.inf))

    def below(self, x: ArrayLike) -> Floats:
        """P(X ≤ x)."""
        return self._call("cdf", "cdf", np.asarray(x, dtype=float) - self._shift)

    def above(self, x: ArrayLike) -> Floats:
        """P(X > x), accurate far into the upper tail."""
        return self._call("sf", "ccdf", np.asarray(x, dtype=float) - self._shift)

    def quantile(self, chance: ArrayLike) -> Floats:
        """The least x with P(X ≤ x) ≥ chance."""
        return np.asarray(self._call("ppf", "icdf", np.asarray(chance, dtype=float)) + self._shift)

    def sample(self, shape: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        """Independent draws."""
        if hasattr(self._scipy, "rvs"):
            draws = self._scipy.rvs(size=shape, random_state=rng)
        else:
            draws = self._scipy.sample(shape, rng=rng)
        return np.asarray(draws + self._shift, dtype=float)

    def _call(self, old_name: str, new_name: str, argument: Floats) -> Floats:
        method = getattr(self._scipy, old_name if hasattr(self._scipy, "rvs") else new_name)
        with np.errstate(all="ignore"):
            return np.asarray(method(argument), dtype=float)


class _ScipyPickler(pickle.Pickler):
    """Pickles a scipy.stats.Normal with its parameters, which plain pickling silently resets to 0 and 1."""

    def reducer_override(self, value: Any) -> Any:
        if type(value).__name__ == "Normal" and type(value).__module__.startswith("scipy."):
            return object.__new__, (type(value),), vars(value)
        return NotImplemented


def _unpickled(
    saved: bytes, mean: float, variance: float, bounds: tuple[float, float], discrete: bool, shift: float
) -> Distribution:
    return Distribution(mean, variance, bounds, discrete, pickle.loads(saved), shift, None)
