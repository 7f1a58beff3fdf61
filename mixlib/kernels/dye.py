"""Evaluate a built-in density, and its slope, at any points of the plane.

A density is a sum of *terms* and one periodic cubic *spline*. A term is a row
(kind, height, p, q, r): a Gaussian or bump at (p, q) with ε = r, or the wave
cos 2π(px + qy − r). The spline is an array of B-spline coefficients, wrapped by one row and column
before and two after; it is empty if there is none.

For `values` alone, one term of the kind `TABLE` may stand for a whole density. The spline's array
then holds, in one row, the values at `SIDE` + 1 points from −1/2 to 1/2 along each axis.
"""

import math

import numpy as np

from mixlib.kernels.elementary import decay, haversine, nearest, sine
from mixlib.kernels.jit import inline, kernel
from mixlib.kernels.lanes import (
    WIDE,
    Lanes,
    filled,
    fitting,
    load,
    load_four,
    maximum,
    rint,
    store,
    total,
)

GAUSSIAN, BUMP, WAVE, TABLE = 0, 1, 2, 3
SIDE = 256

# Row k holds the coefficient of t**(3 − k) in each of the four B-splines that overlap a cell.
_BASIS = np.array([[-1, 3, -3, 1], [3, -6, 3, 0], [-3, 0, 3, 0], [1, 4, 1, 0]]) / 6


@inline
def _row(terms: np.ndarray, k: int) -> tuple[float, float, float, float, float]:
    return terms[k, 0], terms[k, 1], terms[k, 2], terms[k, 3], terms[k, 4]


@inline
def _term(kind: np.intp, row: tuple[float, ...], x: Lanes, y: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """A term and its two slopes. A caller that ignores the slopes does not pay for them."""
    _, height, p, q, r = row
    if kind == GAUSSIAN:
        u, v = nearest(x - p), nearest(y - q)
        term = height * decay(u * u + v * v, r)
        return term, term * u * (-2 * r), term * v * (-2 * r)
    if kind == BUMP:
        term = height * decay(haversine(x - p) + haversine(y - q), r)
        return term, term * sine(x - p, -math.pi * r), term * sine(y - q, -math.pi * r)
    angle = p * x + (q * y + (0.25 - r))
    fall = sine(angle - 0.25, -math.tau * height)
    return sine(angle, height), p * fall, q * fall


@inline
def _add(
    kind: np.intp, row: tuple[float, ...], x: np.ndarray, y: np.ndarray, out: np.ndarray
) -> None:
    for i in range(0, x.size, fitting(WIDE, x)):
        store(out, i, load(out, i) + _term(kind, row, load(x, i), load(y, i))[0])


@inline
def _cell(u: float, cells: int) -> tuple[int, float]:
    """The cell that holds u, and the fraction of it to the left of u."""
    position = (u - np.floor(u)) * cells
    index = min(max(int(position), 0), cells - 1)  # in bounds even for NaN
    return index, position - index


@inline
def _spline(spline: np.ndarray, x: float, y: float) -> tuple[float, float, float]:
    rows, columns = spline.shape
    (i, s), (j, t) = _cell(x, rows - 3), _cell(y, columns - 3)
    corner = i * columns + j
    f0, f1 = load_four(spline, corner), load_four(spline, corner + columns)
    f2, f3 = load_four(spline, corner + 2 * columns), load_four(spline, corner + 3 * columns)
    a0, a1 = (f0 + 4 * f1 + f2) * (1 / 6), 0.5 * (f2 - f0)
    a2, a3 = 0.5 * (f0 + f2) - f1, (f3 - f0) * (1 / 6) + 0.5 * (f1 - f2)
    b3, b2 = load_four(_BASIS, 0), load_four(_BASIS, 4)
    b1, b0 = load_four(_BASIS, 8), load_four(_BASIS, 12)
    line, weights = ((a3 * s + a2) * s + a1) * s + a0, ((b3 * t + b2) * t + b1) * t + b0
    by_s = total(((3 * s * a3 + 2 * a2) * s + a1) * weights)
    by_t = total(line * ((3 * t * b3 + 2 * b2) * t + b1))
    return total(line * weights), by_s * (rows - 3), by_t * (columns - 3)


@inline
def _read(table: np.ndarray, x: np.ndarray, y: np.ndarray, out: np.ndarray) -> None:
    """Give each point the nearest value in the table."""
    for i in range(0, x.size, fitting(WIDE, x)):
        place = rint(nearest(load(x, i)) * SIDE) * (SIDE + 1) + rint(nearest(load(y, i)) * SIDE)
        store(out, i, maximum(place + SIDE * (SIDE + 2) // 2, 0))  # in bounds even for NaN
    for i in range(np.uintp(x.size)):
        out[i] = table[0, np.uintp(np.intp(out[i]))]


@kernel
def values(
    terms: np.ndarray, spline: np.ndarray, x: np.ndarray, y: np.ndarray, out: np.ndarray
) -> None:
    """Write the density at (x, y) to `out`."""
    if len(terms) and terms[0, 0] == TABLE:
        _read(spline, x, y, out)
        return
    for i in range(0, x.size, fitting(WIDE, x)):
        store(out, i, filled(load(x, i), 0))
    for k in range(len(terms)):  # a short loop for each, which the processor overlaps with itself
        row = _row(terms, k)
        if row[1] == 0:
            continue
        if row[0] == GAUSSIAN:
            _add(np.intp(GAUSSIAN), row, x, y, out)
        elif row[0] == BUMP:
            _add(np.intp(BUMP), row, x, y, out)
        else:
            _add(np.intp(WAVE), row, x, y, out)
    if spline.size:
        for i in range(x.size):
            out[i] += _spline(spline, x[i], y[i])[0]


@kernel
def slopes(
    terms: np.ndarray, spline: np.ndarray, x: np.ndarray, y: np.ndarray, out: np.ndarray
) -> None:
    """Write three rows: the density at (x, y), and its derivatives by x and by y."""
    for i in range(0, x.size, fitting(WIDE, x)):
        value = by_x = by_y = filled(load(x, i), 0)
        for k in range(len(terms)):
            term, along_x, along_y = _term(terms[k, 0], _row(terms, k), load(x, i), load(y, i))
            value, by_x, by_y = value + term, by_x + along_x, by_y + along_y
        store(out, i, value)
        store(out, i + out.shape[1], by_x)
        store(out, i + 2 * out.shape[1], by_y)
    if spline.size:
        for i in range(x.size):
            value, by_x, by_y = _spline(spline, x[i], y[i])
            out[0, i] += value
            out[1, i] += by_x
            out[2, i] += by_y
