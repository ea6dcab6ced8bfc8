"""Slow, obvious ways to the figures that the solvers give."""

import numpy as np


def simulated_run_length(draw_steps, threshold, runs, seed):
    """The mean run length and its standard error. `draw_steps(statistic, rng)` gives each run's step."""
    rng = np.random.default_rng(seed)
    statistic, lengths, time = np.zeros(runs), [], 0
    while len(statistic):
        time += 1
        statistic = np.maximum(0.0, statistic + draw_steps(statistic, rng))
        lengths += [time] * int((statistic >= threshold).sum())
        statistic = statistic[statistic < threshold]
    return np.mean(lengths), np.std(lengths) / np.sqrt(runs)


def whole_number_run_length(steps, chances, threshold):
    """The exact run length when every step is a whole number, from the plain linear system."""
    size = int(np.ceil(threshold))
    moves = np.zeros((size, size))
    for state in range(size):
        for step, chance in zip(steps, chances, strict=True):
            if state + step < size:
                moves[state, max(state + step, 0)] += chance
    return np.linalg.solve(np.eye(size) - moves, np.ones(size))[0]
