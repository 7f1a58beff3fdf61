"""The Hartley transform of an n × n field, many columns at a time.

The Hartley basis, cos + sin along each axis, mixes only the modes (±m₁, ±m₂). A weight that depends
on |m| therefore gives the same sum of squares as with Fourier coefficients, in real arithmetic,
and the transform is its own inverse up to a factor n².

A field is stored in *strips*: flat, in the order [strip, row, column within the strip]. A row of a
strip is two cache lines, which the FFT takes as the real and the imaginary part of complex lanes.
A field with ρ(−z) = ρ(z) is stored by its columns 0 … n/2 alone, and so is its transform.
"""

import numpy as np

from mixlib.kernels.jit import inline, kernel
from mixlib.kernels.lanes import (
    LINE,
    Lanes,
    filled,
    fitting,
    load_columns,
    load_line,
    prefetch,
    store,
)

#: A prime factor p costs p operations a point, so sizes with a larger one go to SciPy.
LARGEST_RADIX = 401
#: The numbers in a square tile of cache lines, in float32.
TILE = (LINE // 4) ** 2

#: The radices, the cosines and sines of 2πk/n, and the row in which the FFT leaves each mode.
Plan = tuple[np.ndarray, np.ndarray, np.ndarray]


def radices(n: int) -> list[int]:
    """Split n into fours and primes."""
    found = []
    for radix in (4, *range(2, n + 1)):
        while n % radix == 0:
            found.append(radix)
            n //= radix
    return found


def make_plan(n: int, real: type) -> Plan:
    """Prepare transforms of length n in one precision."""
    factors = radices(n)
    angles = 2 * np.pi * np.arange(n) / n
    circle: np.ndarray = np.array([np.cos(angles), np.sin(angles)], real)
    return np.array(factors), circle, np.arange(n).reshape(factors).T.ravel()


@inline
def get_row(strip: np.ndarray, row: int) -> tuple[Lanes, Lanes]:
    """The two cache lines of one row of a strip."""
    line = fitting(LINE, strip)
    return load_line(strip, 2 * line * row), load_line(strip, 2 * line * row + line)


@inline
def put_row(strip: np.ndarray, row: int, re: Lanes, im: Lanes) -> None:
    """Store the two cache lines of one row."""
    line = fitting(LINE, strip)
    store(strip, 2 * line * row, re)
    store(strip, 2 * line * row + line, im)


@inline
def _put_turned(
    strip: np.ndarray, row: int, re: Lanes, im: Lanes, circle: np.ndarray, angle: int
) -> None:
    """Store (re + i im) exp(−2πi angle/n)."""
    cos, sin = circle[0, np.uintp(angle)], circle[1, np.uintp(angle)]
    put_row(strip, row, re * cos + im * sin, im * cos - re * sin)


@inline
def _radix_two(strip: np.ndarray, row: int, gap: int, circle: np.ndarray, angle: int) -> None:
    (ar, ai), (br, bi) = get_row(strip, row), get_row(strip, row + gap)
    put_row(strip, row, ar + br, ai + bi)
    _put_turned(strip, row + gap, ar - br, ai - bi, circle, angle)


@inline
def _radix_three(strip: np.ndarray, row: int, gap: int, circle: np.ndarray, angle: int) -> None:
    (br, bi), (cr, ci) = get_row(strip, row + gap), get_row(strip, row + 2 * gap)
    br, bi, cr, ci = br + cr, bi + ci, br - cr, bi - ci
    ar, ai = get_row(strip, row)
    put_row(strip, row, ar + br, ai + bi)
    ar, ai, sin = ar - 0.5 * br, ai - 0.5 * bi, 0.75**0.5
    _put_turned(strip, row + gap, ar + sin * ci, ai - sin * cr, circle, angle)
    _put_turned(strip, row + 2 * gap, ar - sin * ci, ai + sin * cr, circle, 2 * angle)


@inline
def _radix_four(strip: np.ndarray, row: int, gap: int, circle: np.ndarray, angle: int) -> None:
    (ar, ai), (br, bi) = get_row(strip, row), get_row(strip, row + gap)
    (cr, ci), (dr, di) = get_row(strip, row + 2 * gap), get_row(strip, row + 3 * gap)
    ar, ai, cr, ci = ar + cr, ai + ci, ar - cr, ai - ci
    br, bi, dr, di = br + dr, bi + di, br - dr, bi - di
    put_row(strip, row, ar + br, ai + bi)
    _put_turned(strip, row + gap, cr + di, ci - dr, circle, angle)
    _put_turned(strip, row + 2 * gap, ar - br, ai - bi, circle, 2 * angle)
    _put_turned(strip, row + 3 * gap, cr - di, ci + dr, circle, 3 * angle)


@inline
def _radix_odd(
    strip: np.ndarray,
    row: int,
    gap: int,
    circle: np.ndarray,
    angle: int,
    radix: np.intp,
    unit: int,
    spare: np.ndarray,
) -> None:
    """A direct transform, halved by pairing rows j and −j, and modes k and −k."""
    n = circle.shape[1]
    first_re, first_im = sum_re, sum_im = get_row(strip, row)
    for j in range(1, radix // 2 + 1):
        (ar, ai), (br, bi) = get_row(strip, row + j * gap), get_row(strip, row + (radix - j) * gap)
        put_row(spare, 2 * j - 2, ar + br, ai + bi)
        put_row(spare, 2 * j - 1, ar - br, ai - bi)
        sum_re, sum_im = sum_re + (ar + br), sum_im + (ai + bi)
    put_row(strip, row, sum_re, sum_im)
    for k in range(1, radix // 2 + 1):
        cr, ci, sr, si, turn = first_re, first_im, filled(first_re, 0), filled(first_re, 0), 0
        for j in range(radix // 2):
            turn += k * unit
            turn -= n if turn >= n else 0
            cos, sin = circle[0, np.uintp(turn)], circle[1, np.uintp(turn)]
            (er, ei), (dr, di) = get_row(spare, 2 * j), get_row(spare, 2 * j + 1)
            cr, ci, sr, si = cr + cos * er, ci + cos * ei, sr + sin * dr, si + sin * di
        _put_turned(strip, row + k * gap, cr + si, ci - sr, circle, k * angle)
        _put_turned(strip, row + (radix - k) * gap, cr - si, ci + sr, circle, (radix - k) * angle)


@kernel
def down_columns(strip: np.ndarray, plan: Plan, out: np.ndarray) -> None:
    """Write the transform of each column of one strip to `out`; `strip` is overwritten."""
    factors, circle, rows = plan
    n = span = len(rows)
    for radix in factors:  # decimation in frequency
        gap, stride, unit = span // radix, n // span, n // radix
        for block in range(stride):
            for offset in range(gap):
                row, angle = block * span + offset, offset * stride
                if radix == 4:
                    _radix_four(strip, row, gap, circle, angle)
                elif radix == 2:
                    _radix_two(strip, row, gap, circle, angle)
                elif radix == 3:
                    _radix_three(strip, row, gap, circle, angle)
                elif radix == 5:  # LLVM unrolls a constant; a bare one would make Numba start anew
                    _radix_odd(strip, row, gap, circle, angle, np.intp(5), unit, out)
                elif radix == 7:
                    _radix_odd(strip, row, gap, circle, angle, np.intp(7), unit, out)
                else:
                    _radix_odd(strip, row, gap, circle, angle, radix, unit, out)
        span = gap
    for k in range(n):  # modes k and −k of a + ib hold the Hartley transforms of a and b
        (ar, ai), (br, bi) = get_row(strip, rows[k]), get_row(strip, rows[-k])
        put_row(out, k, 0.5 * (ar + br - ai + bi), 0.5 * (ai + bi + ar - br))


@kernel
def turned_strip(
    field: np.ndarray, first: int, n: int, columns: int, out: np.ndarray, tile: np.ndarray
) -> None:
    """Write the strip of the transposed field that begins at column `first`, filled up with zeros.

    It is gathered in square tiles of whole cache lines.
    """
    line = fitting(LINE, field)
    width, zero = 2 * line, filled(load_line(field, 0), 0)
    for sign in range(1, -2 if columns < n else 0, -2):  # column −j is column j, upside down
        for j0 in range(0, columns, line):
            source = j0 * n - j0 % width * (n - 1)
            for k0 in range(first, first + width, line):
                last = max(k0, min(k0 + line, columns))
                for k in range(k0, last):
                    at = source + (n - k if sign < 0 < k else k) * width
                    prefetch(field, at + n * width)  # the next strip is too far off to be foreseen
                    store(tile, (k - k0) * line, load_line(field, at))
                for k in range(last, k0 + line):
                    store(tile, (k - k0) * line, zero)
                for j1 in range(j0, j0 + line, 8):
                    turned = load_columns(tile, j1 - j0, line)
                    for i in range(8):
                        row = n - (j1 + i) if sign < 0 else j1 + i
                        if (columns <= row < n) if sign < 0 else row < columns:
                            store(out, row * width + k0 - first, turned[i])


@kernel
def transform(
    field: np.ndarray, out: np.ndarray, plan: Plan, columns: int, spare: np.ndarray
) -> None:
    """Write the transposed transform to `out`.

    `field` is overwritten, and so is `spare`, which has room for a field and `TILE` numbers more.
    """
    n, width = len(plan[2]), 2 * fitting(LINE, field)
    tile, half_done = spare[:TILE], spare[TILE:]
    for first in range(0, columns, width):
        down_columns(field[first * n :], plan, half_done[first * n :])
    for first in range(0, columns, width):
        turned_strip(half_done, first, n, columns, field, tile)
        down_columns(field, plan, out[first * n :])
