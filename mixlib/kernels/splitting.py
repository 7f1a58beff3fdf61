"""One shear with diffusion, by splitting, on the half spectrum of a real field.

A *line* is one wavenumber k ≥ 0 along the flow, with all its modes m across it. Lines do not
interact, so they lie in the lanes, and a strip of them stays in the cache for the whole shear.
A spectrum has the shape [strip, m, two cache lines]. These hold the real and the imaginary parts,
or twice as many lines if the field is even, for then its spectrum is real.

The Hartley transform takes a line to the coordinate u across the flow, and back. There a slide,
the factor exp(2πi k shift(u)), is two rotations. The odd part of the shift mixes the points u and
−u. The even part, which an even field never meets, mixes the real and the imaginary part.
"""

import math

import numpy as np

from mixlib.kernels.elementary import decay, sine
from mixlib.kernels.hartley import Plan, down_columns, get_row, put_row
from mixlib.kernels.jit import inline, kernel
from mixlib.kernels.lanes import LINE, Lanes, filled, fitting, load_line, maximum, store, total

#: The first Gauss point of [0, 1].
GAUSS = (3 - math.sqrt(3)) / 6
#: Slides, in substeps: the first, one inside a substep, one that joins two, and the last.
SLIDES = (GAUSS, 1 - 2 * GAUSS, 2 * GAUSS, GAUSS)
_FINEST = 0.4  # modes past this fraction of n are the grid's finest fifth

Pair = tuple[Lanes, Lanes]


@inline
def _rotated(x: Lanes, y: Lanes, cos: Lanes, sin: Lanes) -> Pair:
    return x * cos + y * sin, y * cos - x * sin


@inline
def _above(x: Lanes, bound: float) -> Lanes:
    """One where x > bound, and zero elsewhere."""
    return 1 - maximum(1 - maximum(x - bound, 0) * 1e20, 0)


@inline
def _circle(turns: Lanes) -> Pair:
    return sine(turns + 0.25), sine(turns)


@inline
def _weight(lines: np.ndarray, k: int) -> Lanes:
    return load_line(lines, k) * load_line(lines, lines.shape[1] + k)


@kernel
def turn(
    spectrum: np.ndarray,
    out: np.ndarray,
    fading: np.ndarray,
    negligible: float,
    even: bool,
    tails: np.ndarray,
) -> int:
    """Write the transposed field's spectrum, for the next shear. Return how many strips it takes.

    That shear will leave at most `fading[k]` of line k's power, whatever its flow. The last lines
    are left out, as long as together they would hold a `negligible` share of the whole. `tails`
    is scratch: a zero for each line, and one more.
    """
    (_, n, width), lines = spectrum.shape, len(fading)
    held = width if even else width // 2
    for k in range(lines - 1, -1, -1):
        power = filled(load_line(spectrum, 0), 0)
        for row in range(0, len(spectrum) * n, n):
            (a, b), (c, d) = (
                get_row(spectrum, row + k),
                get_row(spectrum, row + (n - k if k else 0)),
            )
            power += a * a + b * b + (c * c + d * d)
        tails[k] = tails[k + 1] + total(power) * fading[k]
    strips = len(out)
    while strips > 1 and tails[(strips - 1) * held] <= negligible * tails[0]:
        strips -= 1

    for strip in range(strips):
        new, first = out[strip], strip * held
        new.fill(0)
        for source in range(len(spectrum)):
            old, count = spectrum[source], min(held, lines - source * held)
            for i in range(min(held, lines - first)):
                k = first + i
                for part in range(0, width, held):
                    sign, to = np.float32(-1 if part else 1), np.uintp(part + i)
                    for j in range(count):  # mode −z is the conjugate of mode z
                        m, of = source * held + j, np.uintp(part + j)
                        mirrored = old[np.uintp(n - k if k else 0), of]
                        new[np.uintp(n - m if m else 0), to] = sign * mirrored
                        new[np.uintp(m), to] = old[np.uintp(k), of]
    return strips


@kernel
def shear(
    spectrum: np.ndarray,
    first: int,
    shifts: np.ndarray,
    damping: tuple[np.ndarray, float, float, int],
    layout: tuple[Plan, np.ndarray, bool],
    work: tuple[np.ndarray, np.ndarray, np.ndarray],
    tape: np.ndarray,
    sums: np.ndarray,
) -> tuple[float, float]:
    """Carry the strips from number `first` through a shear, in place.

    Returns their power at the last Gauss point, and the part of it in the grid's finest modes.

    Parameters
    ----------
    shifts
        [kind of slide, odd or even part, u ≤ 1/2].
    damping
        exp(−rate m²), the rate at one Gauss point, the linear shear's whole tilt, and the substeps.
    layout
        The transform's plan; each line's k and multiplicity; and whether the field is even.
    work
        Room for a strip, for two cache lines a shift, and for two numbers a shift of one slide.
    tape
        [strip, slide, values], which records as many of the strips as it has room for.
    sums
        Unless this is empty, run the adjoint, for which `shifts` must be negated. It reads the
        tape, and adds to [odd or even part, u, lane] the derivative by the angle 2π shift(u) of
        a slide that lasts one substep.
    """
    across, rate, tilt, substeps = damping
    (plan, lines, even), (spare, by_lane, by_strip) = layout, work
    n, line, pitch = len(across), fitting(LINE, spare), shifts.shape[2]
    last, backwards, apart = 2 * substeps, sums.size > 0, line if even else 0
    # A sine for each k and u would cost as much as a transform. So k is a strip's first wavenumber
    # plus a lane's number, and their angles are added.
    for kind in range(4):
        for part in range(1 if even else 2):
            for u in range(n // 2 + 1):
                cos, sin = _circle(load_line(lines, 0) * shifts[kind, part, u])
                put_row(by_lane, (2 * kind + part) * pitch + u, cos, sin)
    power = finest = 0.0
    for index in range(len(spectrum)):
        strip, k0 = spectrum[index].reshape(-1), (first + index) * (line + apart)
        taped = index < len(tape)
        for count in range(last + 1):
            slide = last - count if backwards else count
            kind = 0 if slide == 0 else 3 if slide == last else 2 - slide % 2
            down_columns(strip, plan, spare)

            odd = 2 * kind * pitch
            other = odd if even else odd + pitch
            for part in range(2):
                scale = 1 / n if even or not part else 1  # two transforms multiply by n
                for u in range(0, pitch, line):
                    shift = load_line(shifts, (other if part else odd) + u)
                    cos, sin = _circle(shift * (k0 + part * apart))
                    store(by_strip, 2 * part * pitch + u, cos * scale)
                    store(by_strip, (2 * part + 1) * pitch + u, sin * scale)
            record = (index * (last + 1) + slide) * n
            weight = _weight(lines, k0) * SLIDES[kind]
            next_weight = _weight(lines, k0 + apart) * SLIDES[kind]
            for u in range(n // 2 + 1):
                minus = n - u if u else 0
                (a, b), (c, d) = get_row(spare, u), get_row(spare, minus)
                if taped and backwards:
                    (ta, tb), (tc, td) = get_row(tape, record + u), get_row(tape, record + minus)
                    by_odd = (a * tc - c * ta) * weight + (b * td - d * tb) * next_weight
                    store(sums, u * line, load_line(sums, u * line) + by_odd)
                    if not even:
                        at, by_even = (n // 2 + 1 + u) * line, b * ta - a * tb + d * tc - c * td
                        store(sums, at, load_line(sums, at) + by_even * weight)
                cos, sin = get_row(by_lane, odd + u)
                sin, cos = _rotated(sin, cos, by_strip[0, u], by_strip[1, u])
                a, c = _rotated(a, c, cos, sin)
                if not even:
                    b, d = _rotated(b, d, cos, sin)
                cos, sin = get_row(by_lane, other + u)
                sin, cos = _rotated(sin, cos, by_strip[2, u], by_strip[3, u])
                if even:
                    b, d = _rotated(b, d, cos, sin)
                else:
                    (b, a), (d, c) = _rotated(b, a, cos, sin), _rotated(d, c, cos, sin)
                put_row(spare, u, a, b)
                put_row(spare, minus, c, d)
                if taped and not backwards:
                    put_row(tape, record + u, a, b)
                    put_row(tape, record + minus, c, d)

            down_columns(spare, plan, strip)
            if count == last:
                break
            point = slide - 1 if backwards else slide
            time = (point // 2 + (1 - GAUSS if point % 2 else GAUSS)) / substeps
            for part in range(2):
                k = load_line(lines, k0 + part * apart)
                along, whole = decay(k * k, rate), filled(k, 0)
                fine = whole
                for row in range(n):
                    at, m = (2 * row + part) * line, row if 2 * row < n else row - n
                    if tilt:
                        tilted = m - k * (tilt * time)
                        x = load_line(strip, at) * (along * decay(tilted * tilted, rate))
                    else:
                        x = load_line(strip, at) * (along * across[row])
                    if point == last - 1:
                        whole += x * x
                        if tilt:
                            final = maximum(m - k * tilt, k * tilt - m)
                            fine += x * x * _above(final, _FINEST * n)
                            # What is tilted off the grid would come back as a coarse mode.
                            x -= x * _above(final, n / 2)
                        elif abs(m) > _FINEST * n:
                            fine += x * x
                    store(strip, at, x)
                copies = load_line(lines, lines.shape[1] + k0 + part * apart)
                power += total(whole * copies)
                finest += total(maximum(fine, whole * _above(k, _FINEST * n)) * copies)
        lane = n // 2 - k0
        if n % 2 == 0 and lane < line + apart:  # line n/2 is its own mirror image, so real in u
            for part in range(1 if even else 2):
                values, sign = spectrum[index, :, lane + part * line], 1 - 2 * part
                for m in range(n // 2 + 1):
                    mean = (values[m] + sign * values[-m]) / 2
                    values[m], values[-m] = mean, sign * mean
    return power, finest
