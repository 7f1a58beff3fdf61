"""The backward grid (Eq. 22): a point's value is the initial density where the point came from."""

import numpy as np

from mixlib.kernels import windows
from mixlib.kernels.padding import aligned, padded
from mixlib.kernels.scores import PIECE
from mixlib.kernels.shears import pull_back
from mixlib.measure.norms import grid, mix_norm
from mixlib.measure.strips import is_quick, strips
from mixlib.model.densities import Density
from mixlib.model.family import Family
from mixlib.model.protocols import Protocol
from mixlib.support.parallel import ordered_map

_BAND = 2**15  # points that one thread takes at a time


def cut(table: np.ndarray, shears: float) -> np.ndarray:
    """Return the table of the first `shears` shears; the last may have run only in part."""
    rows = 2 * int(np.ceil(shears / 2))
    part = np.clip(shears - np.arange(rows), 0, 1)
    return table[..., :rows, :] * np.stack([part, part, np.ones(rows)], axis=-1)


def stays_even(density: Density, tables: np.ndarray) -> bool:
    """Whether ρ(−z) = ρ(z) to the end: an even density under odd shears needs half the grid."""
    return density.is_even() and np.array_equal(turns := 2 * tables[..., 2], np.rint(turns))


def initial(density: Density, n: int) -> np.ndarray:
    """Return the n × n field before any stirring."""
    side = np.arange(n) / n
    x, y = map(padded, np.broadcast_arrays(side[:, None], side))
    return density.padded_values(x, y)[: n * n].reshape(n, n)


def field(
    density: Density, protocol: Protocol, n: int, shears: float, workers: int | None = 1
) -> np.ndarray:
    """Return the n × n field after some shears of one protocol."""
    table, side, rows = protocol.kernel_table(), np.arange(n) / n, -(-_BAND // n)
    result = np.empty((n, n))

    def band(first: int) -> None:
        out = result[first : first + rows]
        x, y = map(padded, np.broadcast_arrays(side[first : first + rows, None], side))
        if table is None:
            x, y = protocol.pull_back(x, y, shears)
        else:
            pull_back(cut(table, shears), x, y, x, y)
        out[:] = density.padded_values(x, y)[: out.size].reshape(out.shape)

    list(ordered_map(band, range(0, n, rows), workers))
    return result


def stacked_terms(densities: list[Density]) -> np.ndarray:
    """Return the terms of all the densities in one array, filled up with terms of height zero."""
    terms = np.zeros((len(densities), max(len(one.term_rows) for one in densities), 5))
    for row, one in zip(terms, densities, strict=True):
        row[: len(one.term_rows)] = one.term_rows
    return terms


def norms(
    density: Density | list[Density],
    protocol: Protocol,
    n: int,
    q: float = -1.0,
    steps: int | None = None,
    real: type = np.float64,
) -> np.ndarray:
    """Return the norm after `steps` steps for each protocol of a batch, flat, on one thread.

    A list of densities goes with the first axis of the batch.
    """
    densities = density if isinstance(density, list) else [density]
    rows, tables = 2 * (protocol.steps if steps is None else steps), protocol.kernel_table()
    spline = densities[0].b_spline
    apart = any(
        one.weighted_functions or (one.b_spline.size and len(densities) > 1) for one in densities
    )
    if tables is None or apart or not is_quick(n):
        members = protocol.flat_members()
        pairs = ((densities[i * len(densities) // len(members)], p) for i, p in enumerate(members))
        return np.array([mix_norm(field(*pair, n, rows), q) for pair in pairs])
    tables = tables.reshape(-1, 2 * protocol.steps, 3)[:, :rows]
    layout = strips(n, q, all(stays_even(one, tables) for one in densities), real)
    return layout.norms(tables, stacked_terms(densities), spline)


class Fields:
    """Several densities on one grid. Call it with a protocol for each, to get their flat fields."""

    def __init__(self, densities: list[Density], n: int, real: type = np.float64) -> None:
        self._densities, self._n = densities, n
        self._terms: np.ndarray = stacked_terms(densities).astype(real)
        self._only_terms = all(rho.is_formula for rho in densities)
        self._x, self._y = (padded(axis, real) for axis in grid(n))
        self._rows = aligned((len(densities), self._x.size), real)
        self._spare = aligned((2, PIECE), real)

    def __call__(self, protocols: Family, steps: int) -> np.ndarray:
        """Return the fields after some steps, in rows that the next call overwrites."""
        tables = protocols.kernel_table()
        if self._only_terms and tables is not None:
            tables = np.ascontiguousarray(tables[:, : 2 * steps], self._x.dtype)
            room = self._rows, self._spare, self._densities[0].b_spline
            windows.fields(tables, self._terms, self._x, self._y, *room)
        else:
            members = protocols.flat_members()
            for row, rho, one in zip(self._rows, self._densities, members, strict=True):
                row[: self._n**2] = field(rho, one, self._n, 2 * steps).ravel()
        return self._rows
