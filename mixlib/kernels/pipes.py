"""Carry points through the elements of a pipe mixer, each a shear along its own streamlines.

In an element's own frame the pipe has radius 1, and the moving wall is centred on the x axis, which
is a mirror line and holds the vortex's centre. A point has a *level*, from 0 at that centre to 1 at
the wall, and a *phase*, from −1 to 1 around its streamline and even in axial distance. An element
adds to the phase and leaves the level alone.

The flow is singular in the corner where the moving wall ends. So half a lap is cut into two legs,
at the ray from the centre to that corner, and the tables' cells crowd towards it. A cell is four
rows of eight numbers, and each column is a cubic in the level. `to_phase` goes by direction. It
holds a cubic for the way along the leg, the half laps in a unit of strength, and the phase at the
corner. `to_point` goes by phase, and holds cubics for x and for y.
"""

import math
from typing import Any

import numpy as np

from mixlib.kernels.elementary import fitted, nearest
from mixlib.kernels.jit import inline, kernel
from mixlib.kernels.lanes import (
    LINE,
    Lanes,
    fitting,
    if_negative,
    load_columns,
    load_eight,
    load_line,
    magnitude,
    maximum,
    minimum,
    rint,
    root,
    store,
)

#: The tables' cells, across the levels and along one leg.
LEVELS, STATIONS = 48, 20
#: √(ψ / ψ at the centre) on the last level, since on the wall itself a lap never ends.
MARGIN = 1e-5
#: The points that go through an element together.
BLOCK = 256
#: The rows of scratch, each a block long, that `carry` needs.
SCRATCH = 15
_CELL, _ACROSS, _ALONG, _ROW, _SIDE, _HALF, _SPARE, _FOUND = (k * BLOCK for k in range(8))

_arctan_factor = fitted(lambda z: np.arctan(np.sqrt(z)) / np.sqrt(z), [0, 1], 8, 12)


@inline
def _direction(y: Lanes, x: Lanes) -> Lanes:
    """atan2(y, x) for y ≥ 0."""
    size = magnitude(x)
    ratio = minimum(y, size) / maximum(maximum(y, size), 1e-30)
    angle = ratio * _arctan_factor(ratio * ratio)
    angle = if_negative(size - y, math.pi / 2 - angle, angle)
    return if_negative(x, math.pi - angle, angle)


@inline
def _split(position: Lanes, cells: int) -> tuple[Lanes, Lanes]:
    """The cell that holds a position, in bounds even for NaN, and the fraction of it."""
    cell = minimum(maximum(rint(position - 0.5), 0), cells - 1)
    return cell, position - cell


@inline
def _aim(work: np.ndarray, i: int, row: Lanes, past: Lanes, before: Any, after: Any) -> None:
    """Note the cell of a point that is `past` the corner, between legs of the given lengths."""
    way = root(minimum(magnitude(past) / if_negative(past, before, after), 1))
    station, along = _split(if_negative(past, 1 - way, 1 + way) * STATIONS, 2 * STATIONS)
    store(work, _CELL + i, (row * (2 * STATIONS) + station) * 32)
    store(work, _ALONG + i, along)


@inline
def _look_up(table: np.ndarray, work: np.ndarray, count: int) -> None:
    """Evaluate each point's eight cubics in the level."""
    for i in range(np.uint64(count)):
        at, s = np.int64(work[np.uint64(_CELL) + i]), work[np.uint64(_ACROSS) + i]
        value = load_eight(table, at, work) * s + load_eight(table, at + 8, work)
        value = (value * s + load_eight(table, at + 16, work)) * s
        store(work, _FOUND + 8 * np.int64(i), value + load_eight(table, at + 24, work))


@inline
def _found(work: np.ndarray, i: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Of what was looked up: the two cubics along the leg, and the fifth and sixth numbers."""
    k0, k1, k2, k3, k4, k5, k6, k7 = load_columns(work, _FOUND + 8 * i, 8)
    u = load_line(work, _ALONG + i)
    return ((k0 * u + k1) * u + k2) * u + k3, ((k4 * u + k5) * u + k6) * u + k7, k4, k5


@kernel
def carry(
    flow: np.ndarray,
    to_phase: np.ndarray,
    to_point: np.ndarray,
    elements: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    work: np.ndarray,
) -> None:
    """Move padded points of the unit disc, in place, through rows (strength, cos, sin) in turn.

    `flow` is as in `PipeFlow.tables`. Each pass is short, so that the processor overlaps its lines.
    """
    by_d, by_x, linear, rise_d, rise_x, run_d, run_x, run, centre, corner, plate = flow
    width = fitting(LINE, x)
    for start in range(0, x.size, BLOCK):
        count = min(BLOCK, x.size - start)
        for k in range(len(elements)):
            strength, cos, sin = elements[k, 0], elements[k, 1], elements[k, 2]
            for i in range(0, count, width):
                p, q = load_line(x, start + i), load_line(y, start + i)
                p, q = cos * p + sin * q, cos * q - sin * p
                half = if_negative(plate * p, -1, 1)  # beyond a plate the flow is the same, turned
                p, q, d = half * p, half * q, maximum(1 - p * p - q * q, 0)
                angle = _direction(rise_d * d + rise_x * p, run_d * d + run_x * p + run)
                store(work, _ACROSS + i, (by_d * d + by_x * p) * angle + linear * p)
                store(work, _SPARE + i, _direction(magnitude(q), p - centre) - corner)
                store(work, _SIDE + i, q)
                store(work, _HALF + i, half)
            for i in range(0, count, width):
                depth = root(maximum(load_line(work, _ACROSS + i), MARGIN**2))
                level = root(maximum(1 - depth, 0) * (LEVELS**2 / (1 - MARGIN)))
                row, across = _split(level, LEVELS)
                store(work, _ROW + i, row)
                store(work, _ACROSS + i, across)
                _aim(work, i, row, load_line(work, _SPARE + i), corner, math.pi - corner)
            _look_up(to_phase, work, count)
            for i in range(0, count, width):
                way, _, rate, share = _found(work, i)
                share = maximum(share, 1e-12)
                phase = share + way * if_negative(way, share, 1 - share)
                phase = if_negative(load_line(work, _SIDE + i), 0 - phase, phase)
                store(work, _SIDE + i, 2 * nearest(0.5 * (phase + strength * rate)))
                store(work, _SPARE + i, share)
            for i in range(0, count, width):
                share, phase = load_line(work, _SPARE + i), load_line(work, _SIDE + i)
                _aim(work, i, load_line(work, _ROW + i), magnitude(phase) - share, share, 1 - share)
            _look_up(to_point, work, count)
            for i in range(0, count, width):
                p, q, _, _ = _found(work, i)
                p = maximum(p, plate - 1 + plate * 1e-7)
                q = if_negative(load_line(work, _SIDE + i), 0 - q, q)
                # The tables' error must not put a point beyond the wall.
                scale = load_line(work, _HALF + i) * minimum(1.4999999 - 0.5 * (p * p + q * q), 1)
                store(x, start + i, scale * (cos * p - sin * q))
                store(y, start + i, scale * (sin * p + cos * q))
