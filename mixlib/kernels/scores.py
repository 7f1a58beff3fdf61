"""Score many protocols: pull back, evaluate, transform and sum, without leaving compiled code."""

import numpy as np

from mixlib.kernels.dye import values
from mixlib.kernels.hartley import Plan, down_columns, turned_strip
from mixlib.kernels.jit import kernel
from mixlib.kernels.lanes import LINE, WIDE, filled, fitting, load_line, store, total
from mixlib.kernels.shears import pull_back

_PIECE = 1024  # points that stay in L1 between the pull-back and the density
SPARE = 2 * _PIECE


@kernel
def stirred(
    table: np.ndarray,
    terms: np.ndarray,
    spline: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    out: np.ndarray,
    spare: np.ndarray,
) -> None:
    """Write the density at (x, y) after the shears. `spare` has room for `SPARE` numbers."""
    x_from, y_from = spare[:_PIECE], spare[_PIECE:]
    for i in range(0, x.size, _PIECE):
        count = min(_PIECE, x.size - i)
        pull_back(table, x[i : i + count], y[i : i + count], x_from, y_from)
        values(terms, spline, x_from[:count], y_from[:count], out[i:])


@kernel
def weighted_power(spectrum: np.ndarray, weights: np.ndarray) -> float:
    """Return the sum of weights × spectrum²."""
    line = fitting(LINE, weights)
    left = right = filled(load_line(weights, 0), 0)
    for i in range(0, weights.size, 2 * line):
        one, other = load_line(spectrum, i), load_line(spectrum, i + line)
        left += load_line(weights, i) * one * one
        right += load_line(weights, i + line) * other * other
    return total(left + right)


@kernel
def scores(
    tables: np.ndarray,
    terms: np.ndarray,
    spline: np.ndarray,
    side: np.ndarray,
    weights: np.ndarray,
    plan: Plan,
    columns: int,
    work: np.ndarray,
) -> np.ndarray:
    """Return the final norm for each table, on the grid whose coordinates are `side`.

    `terms` holds one or more densities, which take equal shares of the tables, in order. The work
    goes a strip at a time, so that only the half-transformed field and the weights leave the cache.
    """
    n, line = len(plan[2]), fitting(LINE, side)
    size = 2 * line * n
    room = size + -size % fitting(WIDE, side)
    x, y, strip, spectrum = work[0, :room], work[1, :room], work[2], work[3]
    half_done, spare = work[4], work[5]
    for i in range(0, room, line):
        store(x, i, filled(load_line(x, 0), side[i // (2 * line)]))
    norms = np.empty(len(tables))
    for trial in range(len(tables)):
        density = terms[trial * len(terms) // len(tables)]
        for first in range(0, columns, 2 * line):
            for i in range(0, room, 2 * line):
                store(y, i, load_line(side, first))
                store(y, i + line, load_line(side, first + line))
            stirred(tables[trial], density, spline, x, y, strip, spare)
            down_columns(strip, plan, half_done[first * n :])
        power = 0.0
        for first in range(0, columns, 2 * line):
            turned_strip(half_done, first, n, columns, strip, spare)
            down_columns(strip, plan, spectrum)
            power += weighted_power(spectrum, weights[first * n : first * n + size])
        norms[trial] = np.sqrt(power)
    return norms
