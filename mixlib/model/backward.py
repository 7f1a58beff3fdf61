"""The backward grid (Eq. 22): a point's value is the initial density where the point came from."""

import numpy as np

from mixlib.kernels.shears import pull_back
from mixlib.model.densities import Density
from mixlib.model.norms import mix_norm
from mixlib.model.parallel import ordered_map
from mixlib.model.protocols import Protocol
from mixlib.model.strips import is_quick, padded, strips

_BAND = 2**15  # points that one thread takes at a time


def cut(table: np.ndarray, shears: float) -> np.ndarray:
    """Return the table of the first `shears` shears; the last may have run only in part."""
    rows = 2 * int(np.ceil(shears / 2))
    part = np.clip(shears - np.arange(rows), 0, 1)
    return table[..., :rows, :] * np.stack([part, part, np.ones(rows)], axis=-1)


def stays_even(density: Density, tables: np.ndarray) -> bool:
    """Whether ρ(−z) = ρ(z) to the end: an even density under odd shears needs half the grid."""
    return density._is_even() and np.array_equal(turns := 2 * tables[..., 2], np.rint(turns))


def field(
    density: Density, protocol: Protocol, n: int, shears: float, workers: int | None = 1
) -> np.ndarray:
    """Return the n × n field after some shears of one protocol."""
    table, side, rows = protocol._table(), np.arange(n) / n, -(-_BAND // n)
    result = np.empty((n, n))

    def band(first: int) -> None:
        out = result[first : first + rows]
        x, y = map(padded, np.broadcast_arrays(side[first : first + rows, None], side))
        if table is None:
            x, y = protocol._pull_back(x, y, shears)
        else:
            pull_back(cut(table, shears), x, y, x, y)
        out[:] = density._values(x, y)[: out.size].reshape(out.shape)

    list(ordered_map(band, range(0, n, rows), workers))
    return result


def stacked_terms(densities: list[Density]) -> np.ndarray:
    """Return the terms of all the densities in one array, filled up with terms of height zero."""
    terms = np.zeros((len(densities), max(len(one._terms) for one in densities), 5))
    for row, one in zip(terms, densities, strict=True):
        row[: len(one._terms)] = one._terms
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
    rows, tables = 2 * (protocol.steps if steps is None else steps), protocol._table()
    spline = densities[0]._spline
    apart = any(one._functions or (one._spline.size and len(densities) > 1) for one in densities)
    if tables is None or apart or not is_quick(n):
        members = protocol._members()
        pairs = ((densities[i * len(densities) // len(members)], p) for i, p in enumerate(members))
        return np.array([mix_norm(field(*pair, n, rows), q) for pair in pairs])
    tables = tables.reshape(-1, 2 * protocol.steps, 3)[:, :rows]
    layout = strips(n, q, all(stays_even(one, tables) for one in densities), real)
    return layout.norms(tables, stacked_terms(densities), spline)
