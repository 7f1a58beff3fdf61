"""Stir many densities at once, and take weighted powers of windows cut from their fields."""

import numpy as np

from mixlib.kernels.dye import values
from mixlib.kernels.hartley import Plan, transform
from mixlib.kernels.jit import kernel
from mixlib.kernels.lanes import LINE, fitting
from mixlib.kernels.scores import PIECE, weighted_power
from mixlib.kernels.shears import pull_back


@kernel
def fields(
    tables: np.ndarray,
    terms: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    out: np.ndarray,
    spare: np.ndarray,
    no_spline: np.ndarray,
) -> None:
    """Write row d of `out`: the density with ``terms[d]`` after table d.

    `spare` has two rows of `PIECE` numbers.
    """
    for d in range(len(tables)):
        for i in range(0, x.size, PIECE):
            count = min(PIECE, x.size - i)
            x_from, y_from = spare[0, :count], spare[1, :count]
            pull_back(tables[d], x[i : i + count], y[i : i + count], x_from, y_from)
            values(terms[d], no_spline, x_from, y_from, out[d, i:])


@kernel
def powers(
    rows: np.ndarray,
    edges: np.ndarray,
    weights: np.ndarray,
    plan: Plan,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write ``out[d, i, j, k]``: the power, by weight k, of window (i, j) of the field in row d.

    A row holds an n × n field, flat. `edges`, from 0 to n, cut both of its axes. A window is filled
    up with zeros to the plan's size. The weights are in strips, as is `work`.
    """
    n, size, width, cuts = edges[-1], len(plan[2]), 2 * fitting(LINE, work), len(edges) - 1
    window, spectrum, spare = work[0, : weights.shape[1]], work[1], work[2]
    for d, i, j in np.ndindex(len(rows), cuts, cuts):
        row = rows[d]
        window[:] = 0
        for first in range(0, edges[j + 1] - edges[j], width):
            count = min(width, edges[j + 1] - edges[j] - first)
            for line in range(edges[i + 1] - edges[i]):
                target = first * size + line * width
                source = (edges[i] + line) * n + edges[j] + first
                for k in range(count):
                    window[np.uintp(target + k)] = row[np.uintp(source + k)]
        transform(window, spectrum, plan, size, spare)
        for k in range(len(weights)):
            out[d, i, j, k] = weighted_power(spectrum, weights[k])
