"""The shortest mean run length of any distribution, solved on a grid. Units of σ, with the mean at 0.

This is policy iteration for an adversary who picks each observation's distribution to raise false alarms.
A state is the distance left to the threshold, on a sorted grid whose first node is the alarm and whose
last is a statistic of 0. The adversary maximises the rate of alarms g = 1/W(0), and the worth of a state
is h = 1 − W/W(0). Both come from one excursion from 0, which keeps their digits at any run length.
"""

import math

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._native import allocating_kernel

_MOST_STEPS = 4000
_MOST_ROUNDS = 40
_MOST_PIVOTS = 40
_UNSPENT = -1  # in place of a landing node: the part of the variance that the distribution leaves unused


def worst_case(threshold: float, drift: float, lower: float, upper: float, fineness: float = 1.0) -> float:
    """The run length, or NaN if it was not found. `fineness` multiplies the number of states."""
    rate = solve(*discretised(threshold, drift, lower, upper, fineness))[0]
    return 1 / rate if rate > 0 else math.nan


def discretised(
    threshold: float, drift: float, lower: float, upper: float, fineness: float
) -> tuple[Floats, float, float, float]:
    """The grid, the drift and the bounds for `solve`, in units of the `attainable_deviation`."""
    # An atom past the threshold is wasted, and one far below 0 too. Raising a very near bound is safe.
    upper = min(upper, drift + threshold)
    lower = max(lower, -1e3 * (threshold + 1 / max(drift, 1e-3)))
    unit = attainable_deviation(lower, upper)
    upper = max(upper, drift + threshold / _MOST_STEPS)
    top = upper / unit
    # The largest step is taken as the solver will round it, so that whole numbers of it match the grid.
    largest = top - drift / unit
    span = largest * (threshold / (upper - drift) if upper < drift + threshold else 1.0)
    grid = _grid(span, largest, drift / unit + 1 / top, fineness)
    return grid, drift / unit, min(lower / unit, -1 / top), top


def attainable_deviation(lower: float, upper: float) -> float:
    """1, or less where no distribution within the bounds has a variance of 1."""
    return min(1.0, math.sqrt(-lower * upper))


def _grid(threshold: float, largest: float, fall: float, fineness: float) -> Floats:
    """Distances to the threshold. They repeat with the largest step, so that it lands on a node.

    `fall` is the step down that goes with the largest step up.
    """
    steps = threshold / largest
    # Splitting a fall between two nodes adds a variance of at most spacing·fall, or spacing²/4.
    spacing = max(largest / 100, min(0.2, fall / 3))
    cells = max(largest / spacing, min(24, 80 / steps))
    cells = math.ceil(fineness * min(cells, 500 / math.sqrt(steps), 4000 / steps))
    offsets = [np.arange(cells) * (largest / cells)]
    if steps < 100:
        # The worth jumps at each whole number of steps, so the node there has a twin just out of reach.
        offsets.append(np.array([1e-7 * largest, threshold % largest]))
    if steps < 40:
        # Further out of reach the worth falls as 1/(1 + x²); within reach, each spare fall is another try.
        ladder = max(fall, 0.25) / (8 * fineness) * (1 + 0.4 / fineness) ** np.arange(round(40 * fineness))
        offsets.append(ladder[ladder < 2.5 * fineness * largest / cells])
        offsets.append(largest - fall * np.arange(1, min(13, largest / fall)))
    period = np.sort(np.concatenate(offsets))
    period = period[np.diff(period, prepend=-largest) > 5e-8 * largest]
    period = period[period < largest * (1 - 5e-8)]
    nodes = (np.arange(math.ceil(steps))[:, None] * largest + period).ravel()
    return np.append(nodes[nodes < threshold - 2e-8 * largest], threshold)


def _locate(grid: Floats, distance: float) -> tuple[int, float]:
    """The node at or before a distance, and the share of a landing there that goes to the next node."""
    rounding = 1e-12 * grid[-1]
    node = max(int(np.searchsorted(grid, distance + rounding, "right")) - 1, 0)
    if node == len(grid) - 1 or distance <= grid[node] + rounding:
        return node, 0.0
    return node, (distance - grid[node]) / (grid[node + 1] - grid[node])


def _worth_at(worth: Floats, node: int, share: float) -> float:
    return float(worth[node] + share * (worth[node + 1] - worth[node]) if share else worth[node])


def _invert(atoms: Floats, nodes: Ints, inverse: Floats) -> None:
    """Invert the basis of the constraints on mass, mean and second moment: Lagrange's polynomials."""
    for k in range(3):
        one, two = (k + 1) % 3, (k + 2) % 3
        x, y, z = atoms[k], atoms[one], atoms[two]
        if nodes[one] == _UNSPENT or nodes[two] == _UNSPENT:
            other = z if nodes[one] == _UNSPENT else y
            inverse[k, 0], inverse[k, 1], inverse[k, 2] = -other / (x - other), 1 / (x - other), 0.0
        else:
            scale = 1.0 if nodes[k] == _UNSPENT else 1 / ((x - y) * (x - z))
            inverse[k, 0], inverse[k, 1], inverse[k, 2] = y * z * scale, -(y + z) * scale, scale


def _best_atom(
    grid: Floats,
    worth: Floats,
    state: int,
    centre: float,
    price: tuple[float, float, float],
    limits: tuple[float, float, float, float],
) -> tuple[float, float, int, float]:
    """The gain, value and landing of the atom whose worth most exceeds its price, a parabola.

    An atom x lands at `centre` − x. Between nodes it would be split in two, which adds variance for free,
    so only a few atoms may land there: the bounds, and the lower halves of the best two-point distributions.
    """
    lower, upper, near, jump = limits
    a, b, c = price
    best, best_atom, best_node, best_share = -np.inf, 0.0, 0, 0.0
    node = state
    while node >= 0 and centre - grid[node] <= upper:
        x = centre - grid[node]
        gain = worth[node] - (a + x * (b + x * c))
        if gain > best:
            best, best_atom, best_node = gain, x, node
        node -= 1
    node = state + 1
    while node < len(grid) and centre - grid[node] >= lower:
        x = centre - grid[node]
        gain = worth[node] - (a + x * (b + x * c))
        if gain > best:
            best, best_atom, best_node = gain, x, node
        if gain < 0 and b + 2 * c * x < 0:  # from here on the price rises and the worth falls
            break
        node += 1 + (node - state) // 64
    # Every landing below 0 is worth 0, so the cheapest is at the parabola's vertex.
    vertex = max(-b / (2 * c), lower) if c > 0 else lower
    for x in (upper, lower, -1 / upper, -1 / near, -1 / jump, min(vertex, centre - grid[-1])):
        if lower <= x <= upper:
            node, share = _locate(grid, centre - x)
            gain = _worth_at(worth, node, share) - (a + x * (b + x * c))
            if gain > best:
                best, best_atom, best_node, best_share = gain, x, node, share
    return best, best_atom, best_node, best_share


def _evaluate(chances: Floats, nodes: Ints, shares: Floats, worth: Floats) -> float:
    """A policy's alarm rate; fills in `worth`. The elimination never subtracts, so it loses no digits."""
    last = len(worth) - 1
    reach, start = np.zeros(last + 1, np.int64), np.zeros(last + 2, np.int64)
    for i in range(1, last + 1):
        reach[i] = max(reach[i - 1], i)
        for k in range(3):
            if nodes[i, k] < last:
                reach[i] = max(reach[i], min(nodes[i, k] + 1, last - 1))
        start[i + 1] = start[i] + reach[i] - i
    onward, row = np.empty(start[-1]), np.zeros(last + 2)
    alarm, back, time = np.zeros(last + 1), np.zeros(last + 1), np.ones(last + 1)
    for i in range(1, last + 1):
        first = i
        for k in range(3):
            if nodes[i, k] != _UNSPENT:
                row[nodes[i, k]] += chances[i, k] * (1 - shares[i, k])
                row[nodes[i, k] + 1] += chances[i, k] * shares[i, k]
                first = min(first, nodes[i, k])
        alarm[i], back[i], row[0], row[last] = row[0], row[last], 0.0, 0.0
        for j in range(max(first, 1), i):
            weight = row[j]
            if weight > 0:
                alarm[i] += weight * alarm[j]
                back[i] += weight * back[j]
                time[i] += weight * time[j]
                source, target = onward[start[j] : start[j + 1]], row[j + 1 :]
                for k in range(len(source)):
                    target[k] += weight * source[k]
                row[j] = 0.0
        leaving = alarm[i] + back[i] + row[i + 1 : reach[i] + 1].sum()
        alarm[i], back[i], time[i], row[i] = alarm[i] / leaving, back[i] / leaving, time[i] / leaving, 0.0
        for k in range(reach[i] - i):
            onward[start[i] + k], row[i + 1 + k] = row[i + 1 + k] / leaving, 0.0
    rate = alarm[last] / time[last]
    worth[0], worth[last] = 1.0, 0.0
    for i in range(last - 1, 0, -1):
        worth[i] = alarm[i] - rate * time[i]
        for k in range(reach[i] - i):
            worth[i] += onward[start[i] + k] * worth[i + 1 + k]
    return float(rate)


def _solve(grid: Floats, drift: float, lower: float, upper: float) -> tuple[float, Floats, Floats]:
    """The highest alarm rate, NaN if it was not found, and each state's three atoms with their chances.

    It needs finite bounds with lower·upper ≤ −1.
    """
    size = len(grid)
    atoms, chances, shares = np.zeros((size, 3)), np.zeros((size, 3)), np.zeros((size, 3))
    nodes, worth, inverse = np.full((size, 3), _UNSPENT), np.zeros(size), np.empty((3, 3))
    for i in range(1, size):  # the widest two-point distribution can alarm from every state
        for k, x in enumerate((upper, -1 / upper)):
            atoms[i, k], chances[i, k] = x, 1 / (1 + x * x)
            nodes[i, k], shares[i, k] = _locate(grid, grid[i] + drift - x)
    rate, idle_rounds = 0.0, 0
    for _ in range(_MOST_ROUNDS):
        previous, rate = rate, _evaluate(chances, nodes, shares, worth)
        # Rounding can keep a few states swapping between equally good distributions for ever.
        idle_rounds = idle_rounds + 1 if rate <= previous * (1 + 1e-6) else 0
        settled = True
        for i in range(1, size):
            # The worth jumps wherever a whole number of largest steps just reaches the threshold.
            near = (grid[i] - 1e-12 * grid[-1]) % (upper - drift) + drift
            limits = (lower, upper, near, min(grid[i] + drift, upper))
            for pivots in range(_MOST_PIVOTS + 1):
                _invert(atoms[i], nodes[i], inverse)
                a = b = c = 0.0
                for k in range(3):
                    # A tiny excess of variance stops the simplex cycling on two-point distributions.
                    chances[i, k] = max(inverse[k, 0] + inverse[k, 2] * (1 + 1e-7), 0.0)
                    if nodes[i, k] != _UNSPENT:
                        value = _worth_at(worth, nodes[i, k], shares[i, k])
                        a = a + value * inverse[k, 0]
                        b = b + value * inverse[k, 1]
                        c = c + value * inverse[k, 2]
                gain, x, node, share = _best_atom(grid, worth, i, grid[i] + drift, (a, b, c), limits)
                if -c > gain:
                    gain, node = -c, _UNSPENT
                # An atom x can hold a chance of 1/(1 + x²) at most, which limits what it can add.
                if node != _UNSPENT:
                    gain /= 1 + x * x
                if gain <= 1e-4 * rate + 1e-8 * abs(a + c) or pivots == _MOST_PIVOTS:
                    break
                leaving, least = 0, np.inf
                for k in range(3):
                    use = inverse[k, 0] + x * (inverse[k, 1] + x * inverse[k, 2])
                    use = inverse[k, 2] if node == _UNSPENT else use
                    if use > 0 and chances[i, k] / use < least:
                        leaving, least = k, chances[i, k] / use
                atoms[i, leaving], nodes[i, leaving], shares[i, leaving] = x, node, share
                settled = False
        if settled or idle_rounds == 3:
            return rate, atoms, np.where(nodes == _UNSPENT, 0.0, chances)
    return np.nan, atoms, chances


solve = allocating_kernel(_solve, "(f8[::1], f8, f8, f8)", _evaluate)
