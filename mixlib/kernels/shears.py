"""Carry points backwards through shears (Eq. 22), and sensitivities forwards again.

A *table* has a row (slope, amplitude, phase) for each shear, in the order in which they act. Row k
displaces by ``slope u + amplitude sin 2π(u − phase)``: vertically with u = x when k is even,
horizontally with u = y when it is odd. Arrays of points hold a whole number of `WIDE` blocks.
"""

import math

import numpy as np

from mixlib.kernels.elementary import sine
from mixlib.kernels.jit import inline, kernel
from mixlib.kernels.lanes import FEW_REGISTERS, WIDE, Lanes, filled, fitting, load, store, total


@inline
def _row(table: np.ndarray, k: int) -> tuple[float, float, float]:
    return table[k, 0], table[k, 1], table[k, 2]


@inline
def _undo(shear: tuple[float, float, float], moved: Lanes, u: Lanes) -> Lanes:
    slope, amplitude, phase = shear
    if slope != 0:
        moved -= slope * u
    if amplitude != 0:
        moved -= sine(u - phase, amplitude)
    return moved


@kernel
def _in_registers(
    table: np.ndarray, x: np.ndarray, y: np.ndarray, x_from: np.ndarray, y_from: np.ndarray
) -> None:
    """Take one block at a time through all the shears."""
    for i in range(0, x.size, fitting(WIDE, x)):
        u, v = load(x, i), load(y, i)
        for k in range(len(table) - 2, -1, -2):
            u = _undo(_row(table, k + 1), u, v)
            v = _undo(_row(table, k), v, u)
        store(x_from, i, u)
        store(y_from, i, v)


@inline
def _joins_the_one_before(table: np.ndarray, k: int) -> bool:
    """Whether shear k is a pure sine in phase with shear k − 2, and nothing lies between them."""
    if k < 2 or table[k - 1, 1] != 0 or table[k - 1, 0] != 0:
        return False
    return table[k, 0] == 0 and table[k, 2] == table[k - 2, 2]


@kernel
def _in_cache(
    table: np.ndarray, x: np.ndarray, y: np.ndarray, x_from: np.ndarray, y_from: np.ndarray
) -> None:
    """Take many blocks through one shear at a time, so that the processor can overlap them."""
    width = fitting(WIDE, x)
    in_place = x.ctypes.data == x_from.ctypes.data and y.ctypes.data == y_from.ctypes.data
    for start in range(0, x.size, 32 * width):
        stop = min(start + 32 * width, x.size)
        for i in range(start, start if in_place else stop, width):
            store(x_from, i, load(x, i))
            store(y_from, i, load(y, i))
        owed = table.dtype.type(0)  # the slopes of linear horizontal shears, yet to be undone
        carried, onto = owed, -1  # an amplitude that the shear in this row will undo with its own
        for k in range(len(table) - 1, -1, -1):
            moved, u = (x_from, y_from) if k % 2 else (y_from, x_from)
            slope, amplitude, phase = _row(table, k)
            if k == onto:
                amplitude += carried
            if amplitude != 0 and _joins_the_one_before(table, k):
                carried, onto = amplitude, k - 2
                continue
            if amplitude == 0 and (k % 2 or slope == 0):
                owed += slope
                continue
            plain = slope == 0 and phase == 0  # the usual case, a quarter quicker
            if owed != 0:
                fused = plain and k % 2 == 0
                for i in range(start, stop, width):
                    across = load(x_from, i) - owed * load(y_from, i)
                    store(x_from, i, across)
                    if fused:
                        store(y_from, i, load(y_from, i) - sine(across, amplitude))
                owed -= owed
                if fused:
                    continue
            if plain:
                for i in range(start, stop, width):
                    store(moved, i, load(moved, i) - sine(load(u, i), amplitude))
            else:
                for i in range(start, stop, width):
                    store(moved, i, _undo((slope, amplitude, phase), load(moved, i), load(u, i)))
        if owed != 0:
            for i in range(start, stop, width):
                store(x_from, i, load(x_from, i) - owed * load(y_from, i))


#: Writes where each point (x, y) came from, not reduced to the unit square.
pull_back = _in_cache if FEW_REGISTERS else _in_registers


@kernel
def adjoint(
    table: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    by_x: np.ndarray,
    by_y: np.ndarray,
    by_field: np.ndarray,
    gradient: np.ndarray,
) -> None:
    """Add a cost's derivatives by each amplitude and phase to `gradient`, shaped like the table.

    (x, y) are the pulled-back points and (by_x, by_y) the density's slope there; all four are
    overwritten. `by_field` is the cost's derivative by the field. The shears are run forwards
    again, so no trajectory is stored.
    """
    width = fitting(WIDE, x)
    for start in range(0, x.size, 8 * width):  # eight blocks stay in L1 and share their sums
        stop = min(start + 8 * width, x.size)
        for i in range(start, stop, width):
            store(by_x, i, load(by_x, i) * load(by_field, i))
            store(by_y, i, load(by_y, i) * load(by_field, i))
        for k in range(len(table)):
            slope, amplitude, phase = _row(table, k)
            u, moved, by_u, by_moved = (y, x, by_y, by_x) if k % 2 else (x, y, by_x, by_y)
            by_amplitude = by_phase = filled(load(x, start), 0)
            for i in range(start, stop, width):
                across, pull = load(u, i), load(by_moved, i)
                wave = sine(across - phase)
                store(moved, i, load(moved, i) + slope * across + amplitude * wave)
                by_amplitude -= pull * wave
                turn = pull * sine(across - (phase - 0.25), math.tau * amplitude)
                by_phase += turn
                store(by_u, i, load(by_u, i) - slope * pull - turn)
            gradient[k, 1] += total(by_amplitude)
            gradient[k, 2] += total(by_phase)
