"""How long a threshold takes to solve, once compiled, beside one plain Markov chain of 600 states."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy import stats

import meanwatch as mw
from benchmarks.measuring import fastest, hardware, print_table

_calls = itertools.count()


def one_plain_run_length() -> float:
    """Brook and Evans's chain for a Gaussian. A search for a threshold would need about ten of these."""
    states, width = 600, 5 / 599.5
    below = stats.norm.cdf(0.5 + width * (np.arange(-states, states) + 0.5))
    jumps = np.arange(states) - np.arange(states)[:, None] + states
    moves = np.diff(below[jumps], axis=1, prepend=0)
    return float(np.linalg.solve(np.eye(states) - moves, np.ones(states))[0])


def solving(
    baseline: mw.Baseline, level: float, alpha: float, cap: float | str = "auto"
) -> Callable[[], object]:
    # Every call has an α of its own, so that no cache can answer it.
    return lambda: mw.design(baseline, level, alpha * (1 - 1e-9 * next(_calls)), cap=cap)


def main() -> None:
    unit, gaussian = mw.Baseline(0, 1), mw.Baseline.from_distribution(stats.norm())
    works = {
        "`guaranteed`, the paper's problem, α = 1e-3": solving(
            mw.Baseline(0.2, 0.16 / 21, (0, 1)), 0.21, 1e-3
        ),
        "`guaranteed`, 1σ, cap 4σ, α = 1e-3": solving(unit, 1, 1e-3, 4.0),
        "`guaranteed`, 1σ, cap 4σ, α = 1e-9": solving(unit, 1, 1e-9, 4.0),
        "`guaranteed`, 0.02σ, cap 4σ, α = 1e-9": solving(unit, 0.02, 1e-9, 4.0),
        "`guaranteed`, fitted, 1σ, α = 1e-3": solving(
            mw.Baseline.fit(np.random.default_rng(0).normal(size=100)), 1, 1e-3
        ),
        "`exact`, Gaussian, 1σ, α = 1e-3": solving(gaussian, 1, 1e-3),
        "`exact`, Gaussian, 0.25σ, α = 1e-6": solving(gaussian, 0.25, 1e-6),
        "`exact`, Poisson 4 to 6, α = 1e-3": solving(
            mw.Baseline.from_distribution(stats.poisson(4)), 6, 1e-3
        ),
    }
    plain, *times = fastest(one_plain_run_length, *works.values(), rounds=9)
    print(f"{hardware()}. One plain chain takes {1000 * plain:.1f} ms.\n")
    print_table(
        ("a whole `design` call", "ms", "plain chains"),
        (
            (
                name,
                f"{1000 * time:.{max(0, 1 - math.floor(math.log10(1000 * time)))}f}",
                f"{time / plain:.3g}",
            )
            for name, time in zip(works, times, strict=True)
        ),
    )


if __name__ == "__main__":
    main()
