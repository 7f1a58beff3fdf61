"""Score protocols: the norm that they leave, its history and its gradient."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from mixlib.kernels.padding import padded
from mixlib.measure import roundoff
from mixlib.model.family import Family
from mixlib.model.pipe import Pipe
from mixlib.model.protocols import Protocol, check_protocol, grid_for
from mixlib.support import checks
from mixlib.support.parallel import cores, ordered_map
from mixlib.support.progress import Progress
from mixlib.transport.objective import Densities, Norms, Objective, is_list, make_objective

_PIECE = 2**26  # points × steps for one thread at a time: some 40 ms, so Ctrl-C is heard


def score(
    density: Densities,
    protocol: Protocol,
    n: int | None = None,
    q: float = -1,
    diffusivity: float = 0,
    *,
    workers: int | None = None,
) -> Any:
    """Return the norm (Eq. 14) at the end of the protocol; an array for a batch.

    The arguments are those of `advect` and `mix_norm`. `density` may also be a list, which puts
    one more axis in front. The work is shared among `workers` threads, by default one a core.

    For a pipe it is the norm of a disc with walls, with q = −1 or 0, on a polar grid with `n`
    points across. With Poiseuille flow it weighs the outlet by its flux.

    Examples
    --------
    >>> import mixlib as mx
    >>> round(score(mx.Gaussian(), mx.Chirikov([0.05] * 12)), 6)
    0.182424
    >>> score([mx.Wave((1, 0)), mx.Wave((0, 2))], mx.Harper([[0], [0], [0]], [0])).round(3)
    array([[0.707, 0.707, 0.707],
           [0.354, 0.354, 0.354]])
    """
    norms = _norms(density, protocol, n, q, diffusivity, workers, every_step=False)[..., 0]
    return norms if norms.ndim else float(norms)


def history(
    density: Densities,
    protocol: Protocol,
    n: int | None = None,
    q: float = -1,
    diffusivity: float = 0,
    *,
    workers: int | None = None,
) -> np.ndarray:
    """Return the T + 1 norms (Eq. 14) at the start and after each step; (..., T + 1) for a batch.

    The arguments are those of `score`.

    Examples
    --------
    >>> import mixlib as mx
    >>> history(mx.Gaussian(), mx.Harper([0.2] * 3, [-0.2] * 3)).round(3)
    array([0.25 , 0.185, 0.149, 0.144])
    """
    return _norms(density, protocol, n, q, diffusivity, workers, every_step=True)


@dataclass(frozen=True, eq=False)
class Gradient:
    """A norm and its derivatives, which are also attributes: ``g.a[t]`` is ∂norm/∂a[t].

    Attributes
    ----------
    norm
        The norm, as from `score`.
    derivatives
        An array for each parameter of the family, by its name and of its shape.

    Examples
    --------
    >>> import mixlib as mx
    >>> g = gradient(mx.Gaussian(), mx.Harper([0.1, 0.2], [-0.1, 0.1]))
    >>> list(g.derivatives), g.phase_a.shape
    (['a', 'b', 'phase_a', 'phase_b'], (2,))
    """

    norm: float | np.ndarray
    derivatives: dict[str, np.ndarray]

    def __getattr__(self, name: str) -> np.ndarray:
        if name not in vars(self).get("derivatives", ()):
            raise AttributeError(f"this gradient has no part {name!r}")
        return self.derivatives[name]


def gradient(
    density: Densities,
    protocol: Family,
    n: int | None = None,
    q: float = -1,
    diffusivity: float = 0,
    *,
    workers: int | None = None,
) -> Gradient:
    """Return the final norm (Eq. 14) and its derivatives by every amplitude and phase.

    They are exact for the norm on this grid, with diffusion too. Without it, the slope of a plain
    function is taken by central differences. The arguments are those of `score`.

    Examples
    --------
    >>> import mixlib as mx
    >>> g = gradient(mx.Gaussian(), mx.Harper([0.1], [-0.1]))
    >>> round(g.norm, 4), g.a.round(4), g.b.round(4)
    (0.2287, array([-0.2041]), array([0.1894]))
    """
    objective, n = make_objective(density, q, diffusivity), grid_for(Family, n)
    if isinstance(protocol, Pipe):
        raise TypeError(
            "a pipe mixer has no useful gradient: it stretches without bound near its walls, so "
            "the slope on any grid is noise from a few points; mx.optimize evolves a design instead"
        )
    if not (isinstance(protocol, Family) and objective.has_slopes(type(protocol))):
        raise TypeError(f"gradients need sine shears, as in Harper and Chirikov, not {protocol!r}")
    family, names = type(protocol), list(protocol.parameter_arrays)
    shape = _shape(density, protocol)
    slopes = checks.room("the derivatives", *shape, len(names), protocol.steps)
    points = protocol.as_vector(True).reshape(-1, len(names), protocol.steps)
    jobs = list(product((objective.of([one]) for one in objective.densities), points))
    found = _shared("taking gradients", lambda job: job[0].slopes(family, job[1], n), jobs, workers)
    objective.warn_if_unresolved(max((one.unresolved for one in found), default=0), n)
    norms = np.reshape([one.values for one in found], shape)
    slopes[:] = np.reshape([one.derivatives for one in found], slopes.shape)
    checks.no_overflow(norms, "amplitudes")
    if is_round_off(objective, protocol, n, [protocol.steps], norms):
        roundoff.warn(objective.q, stacklevel=2)
    derivatives = dict(zip(names, np.moveaxis(slopes, -2, 0), strict=True))
    return Gradient(norms if shape else float(norms), derivatives)


def _shared(
    label: str, work: Callable[[Any], Any], jobs: list[Any], workers: int | None
) -> list[Any]:
    """The answers to some jobs, from several threads and with progress."""
    answers = []
    with Progress(label, len(jobs)) as progress:
        for answer in ordered_map(work, jobs, workers):
            answers.append(answer)
            progress.advance()
    return answers


def _shape(density: Any, protocol: Protocol) -> tuple[int, ...]:
    """The axes of an answer: one for a list of densities, and then the batch's."""
    return (len(density), *protocol.shape) if is_list(density) else protocol.shape


def _norms(
    density: Densities,
    protocol: Protocol,
    n: int | None,
    q: float,
    diffusivity: float,
    workers: int | None,
    every_step: bool,
) -> np.ndarray:
    """The norms, with axes for a list of densities, for a batch, and for time."""
    check_protocol(protocol)
    objective, n = make_objective(density, q, diffusivity, type(protocol)), grid_for(protocol, n)
    times = range(0 if every_step else protocol.steps, protocol.steps + 1)
    norms, unresolved = threaded(objective, protocol, n, times, workers)
    objective.warn_if_unresolved(unresolved, n)
    if is_round_off(objective, protocol, n, times, norms):
        roundoff.warn(objective.q, stacklevel=3)
    return norms.reshape(*_shape(density, protocol), len(times))


def threaded(
    objective: Objective,
    protocol: Protocol,
    n: int,
    times: range,
    workers: int | None,
    real: type = np.float64,
) -> Norms:
    """Return what `Objective.each` does, computed in pieces on several threads."""
    densities, total = objective.densities, math.prod(protocol.shape)
    result = checks.room("the norms", len(densities), total, len(times))
    share = -(-len(densities) * total // (4 * cores(workers)))
    work = n * n * protocol.steps * objective.effort // max(1, len(densities))
    if work > _PIECE and (shared := objective.on_threads(workers)) is not objective:
        return shared.each(protocol, n, times, real)
    size = max(1, min(_PIECE // max(1, work), share))
    # A piece is part of the batch for one density, or all of the batch for several.
    group = max(1, size // max(1, total))
    # A solver passes through every time, but the backward grid starts anew for each.
    span = len(times) if objective.diffusivity else 1

    def piece(job: tuple[int, int, int]) -> float:
        d, first, t = job
        part = protocol
        if isinstance(part, Family) and size < total:
            rows = np.unravel_index(np.arange(first, min(first + size, total)), part.shape)
            part = part.select_by(lambda values: values[rows])
        found = objective.of(densities[d : d + group]).each(part, n, times[t : t + span], real)
        result[d : d + group, first : first + size, t : t + span] = found.values
        return found.unresolved

    starts = range(0, len(densities), group), range(0, total, size), range(0, len(times), span)
    unresolved = max(_shared("scoring", piece, list(product(*starts)), workers), default=0.0)
    checks.no_overflow(result, "amplitudes")
    return Norms(result, unresolved)


def is_round_off(
    objective: Objective, protocol: Protocol, n: int, times: Sequence[int], norms: Any
) -> bool:
    """Whether round-off may decide any of the norms [density, protocol, time], or their mean."""
    if not (roundoff.matters(objective.q) and np.size(norms)):
        return False
    samples = np.array([one.padded_values(*_probes()) for one in objective.densities])
    mean = samples.mean(axis=1)[:, None, None]
    deviation = np.sqrt(np.square(samples[:, None] - mean).mean(axis=2, keepdims=True))
    if np.size(norms) < len(samples):
        mean, deviation = np.abs(mean).mean(keepdims=True), deviation.mean(keepdims=True)
    norms = np.reshape(norms, (np.size(mean), -1, len(times)))
    given = norms, objective.q, n / math.sqrt(2)
    if not roundoff.decides(*given, mean, deviation):
        return False
    if not objective.diffusivity:
        return True
    # The solver sets the mean aside, and its round-off fades with the field.
    left = replace(objective, q=0.0).each(protocol, n, times).values
    return roundoff.decides(*given, 0.0, left if len(left) == len(norms) else left.mean(axis=0))


@cache
def _probes() -> tuple[np.ndarray, np.ndarray]:
    """Scattered points, which tell a density's size with no grid to alias it."""
    x, y = np.random.default_rng(0).random((2, 256))
    return padded(x), padded(y)
