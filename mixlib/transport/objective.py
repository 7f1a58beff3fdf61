"""The objective: all that a search knows of the physics.

Protocols go in, and values or slopes come out, at a fidelity that the caller chooses: a grid `n`,
and a precision. `score` and `gradient` ask the same objects, so a search cannot disagree with them.
An objective pickles, for a cluster, and works on the thread that calls it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from mixlib.measure.strips import is_quick
from mixlib.model.densities import Density, DensityLike, as_density
from mixlib.model.family import Family
from mixlib.model.pipe import Pipe
from mixlib.model.protocols import Protocol
from mixlib.support import checks
from mixlib.transport import adjoint, backward, diffusion, pipes, tables

Densities = DensityLike | Sequence[DensityLike]

# Sizes that the transform likes. Neighbours share no factor, and so no aliases.
_LADDER = (63, 125, 189, 325, 567, 1000, 1701, 3125, 5103, 8000)
# Products of small primes that fill their strips, with all of their columns or with half.
_SCREENS = (64, 128, 192, 320, 576, 960, 1728)
_HALVED_SCREENS = (63, 125, 189, 315, 567, 945, 1701)


class Norms(NamedTuple):
    """Norms, and the largest share of a field's variance that a solver saw in its finest modes."""

    values: np.ndarray
    unresolved: float = 0.0


class Slopes(NamedTuple):
    """Each density's norm, its derivatives [density, parameter, step], and as in `Norms`."""

    values: np.ndarray
    derivatives: np.ndarray
    unresolved: float = 0.0


@dataclass(frozen=True)
class Objective:
    """The mean, over some densities, of the norm of index q that a protocol leaves."""

    densities: tuple[Density, ...]
    q: float = -1.0
    diffusivity: float = 0.0

    #: The time for one density, point and step, in units of the backward grid's.
    _effort: ClassVar[int] = 1
    #: How well, relatively, two grids must agree; and the same grid on two processors.
    agreement: ClassVar[float] = 0.01
    round_off: ClassVar[float] = 1e-7

    def values(self, protocols: Protocol, n: int, real: type = np.float64) -> np.ndarray:
        """Return the objective for each protocol of a batch, flat."""
        return self.each(protocols, n, [protocols.steps], real).values[..., 0].mean(axis=0)

    def rough_values(self, protocols: Protocol, n: int) -> np.ndarray:
        """As `values`, but in single precision where its range will do."""
        values = self.values(protocols, n, np.float32 if self.suits_single else np.float64)
        if not (np.isfinite(values) & (values > 1e-12)).all():
            values = self.values(protocols, n)
        checks.no_overflow(values)
        return values

    def second_opinion(self, protocol: Protocol, n: int) -> float:
        """Return one protocol's value, well enough to judge `agreement`."""
        return float(self.values(protocol, n)[0])

    def each(
        self, protocols: Protocol, n: int, times: Sequence[int], real: type = np.float64
    ) -> Norms:
        """Return the norms [density, protocol, time] that `values` averages."""
        if len(self.densities) == 1:
            return self.paired(protocols, n, times, real)
        if isinstance(protocols, Family) and all(one.is_formula for one in self.densities):
            count = len(self.densities)
            tiled = protocols.select_by(lambda rows: np.broadcast_to(rows, (count, *rows.shape)))
            return self.paired(tiled, n, times, real)
        parts = [self.of([one]).paired(protocols, n, times, real) for one in self.densities]
        values, shares = zip(*parts, strict=True)
        return Norms(np.concatenate(values), max(shares))

    def paired(
        self, protocols: Protocol, n: int, times: Sequence[int], real: type = np.float64
    ) -> Norms:
        """As `each`, but the densities take equal shares of the batch, in order."""
        raise NotImplementedError("only the torus has these")

    def fields(self, n: int, real: type = np.float64) -> Callable[[Family, int], np.ndarray]:
        """Return a function of a protocol for each density and a step, which gives flat fields."""
        raise NotImplementedError("only the torus has these")

    def slopes(self, family: type[Family], parameters: np.ndarray, n: int) -> Slopes:
        """Return the slopes at one protocol, given as a row for each amplitude and each phase."""
        table = adjoint.table_of(family, parameters)
        parts = [self._table_gradient(one, table, n) for one in self.densities]
        values, by_table, shares = zip(*parts, strict=True)
        return Slopes(np.array(values), adjoint.by_parameter(family, by_table), max(shares))

    def _table_gradient(
        self, density: Density, table: np.ndarray, n: int
    ) -> tuple[float, np.ndarray, float]:
        """One density's norm, its derivatives by a kernel's table, and the unresolved share."""
        raise NotImplementedError("ask has_slopes first")

    def has_slopes(self, family: type[Family]) -> bool:
        """Whether `slopes` serves this family."""
        return family.is_compiled

    def warn_if_unresolved(self, share: float, n: int) -> None:
        """Warn if a solver that watches its own resolution found it wanting."""

    def screens(self, family: type[Family], n: int) -> list[int]:
        """Return the grids, coarsest first, on which single precision may stand in for n."""
        if 2 * self.q * math.log10(n) > 20:  # the weights would overflow
            return []
        even = all(one.is_even() for one in self.densities)
        sizes = [size for size in (_HALVED_SCREENS if even else _SCREENS) if size < 0.8 * n]
        compiled = family.is_compiled and not any(one.weighted_functions for one in self.densities)
        return [*sizes, n] if compiled else sizes

    def for_screen(self, n: int) -> "Objective":
        """Return the quickest stand-in that is about as good on a coarse grid; or itself."""
        return self

    def ladder(self, n: int) -> tuple[int, ...]:
        """Return ever finer grids for a descent. The last two only polish and judge."""
        return _LADDER[: 2 + max(1, sum(size <= n for size in _LADDER[:-2]))]

    def sketches(self, n: int, level: int) -> Sequence[int]:
        """Return grids of about one size and unrelated errors, for evolution to draw from."""
        ladder = self.ladder(n)
        size = ladder[min(max(level - 1, 0), len(ladder) - 2)]
        return size, size + 1

    def on_threads(self, workers: int | None) -> Self:
        """Return a copy that shares one protocol's work among threads; or itself, if it cannot."""
        return self

    def finer(self, n: int) -> int:
        """Return a grid about twice as fine that shares no factor with n, and so no aliases."""
        size = min(2 * n + 1, checks.MAX_N - 1)
        while math.gcd(size, n) > 1 or not is_quick(size):
            size -= 1
        return size

    @property
    def suits_single(self) -> bool:
        """Whether single precision will do unchecked. A higher q would magnify its round-off."""
        return self.q < 2

    @property
    def effort(self) -> int:
        """The time for a point and a step, in units of that of one density without diffusion."""
        return self._effort * len(self.densities)

    @property
    def settings(self) -> dict[str, float]:
        """The arguments that differ from their defaults, which released store keys leave out."""
        given = {"q": self.q, "diffusivity": self.diffusivity}
        return {name: value for name, value in given.items() if value != getattr(Objective, name)}

    @property
    def inputs(self) -> dict[str, Any]:
        """What names this objective in a store."""
        first, *others = self.densities
        return {"density": self.densities if others else first, **self.settings}

    @property
    def about(self) -> dict[str, Any]:
        """What a result records of this objective."""
        return {**self.settings, "density_count": len(self.densities)}

    def of(self, densities: Sequence[Density]) -> Self:
        """Return the same objective for other densities."""
        return replace(self, densities=tuple(densities))


class Stirred(Objective):
    """Without diffusion, on the backward grid of the torus."""

    def paired(
        self, protocols: Protocol, n: int, times: Sequence[int], real: type = np.float64
    ) -> Norms:
        norms = [backward.norms([*self.densities], protocols, n, self.q, t, real) for t in times]
        return Norms(np.stack(norms, axis=-1).reshape(len(self.densities), -1, len(times)))

    def fields(self, n: int, real: type = np.float64) -> Callable[[Family, int], np.ndarray]:
        return backward.Fields([*self.densities], n, real)

    def _table_gradient(
        self, density: Density, table: np.ndarray, n: int
    ) -> tuple[float, np.ndarray, float]:
        return *adjoint.table_gradient(density, table, n, self.q), 0.0

    def for_screen(self, n: int) -> Objective:
        fits = n <= tables.FINEST and len(self.densities) <= tables.MOST
        if fits and all(map(tables.pays, self.densities)):
            return _Tabled(self.densities, self.q)
        return self


class _Tabled(Objective):
    """As `Stirred`, with the densities read from tables. A cluster's workers make their own."""

    @cached_property
    def _stirred(self) -> Stirred:
        return Stirred(tuple(map(tables.Table, self.densities)), self.q)

    def each(
        self, protocols: Protocol, n: int, times: Sequence[int], real: type = np.float64
    ) -> Norms:
        return self._stirred.each(protocols, n, times, real)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Tabled, (self.densities, self.q)


class Diffused(Objective):
    """With diffusion, by the spectral solver on the torus."""

    _effort = 4

    def paired(
        self, protocols: Protocol, n: int, times: Sequence[int], real: type = np.float64
    ) -> Norms:
        shape = len(self.densities), -1, 2 * protocols.steps, 3
        tables = diffusion.table_of(protocols).reshape(shape)
        norms, unresolved = np.empty((*tables.shape[:2], len(times))), 0.0
        for density, its_tables, rows in zip(self.densities, tables, norms, strict=True):
            field, even = backward.initial(density, n), backward.stays_even(density, its_tables)
            for table, row in zip(its_tables, rows, strict=True):
                row[:], share = diffusion.norms(
                    field, table, self.diffusivity, self.q, times, even=even, real=real
                )
                unresolved = max(unresolved, share)
        return Norms(norms, unresolved)

    def fields(self, n: int, real: type = np.float64) -> Callable[[Family, int], np.ndarray]:
        starts = [backward.initial(density, n) for density in self.densities]

        def after(protocols: Family, steps: int) -> np.ndarray:
            pairs = zip(starts, diffusion.table_of(protocols)[:, : 2 * steps], strict=True)
            ends = [diffusion.final(*pair, self.diffusivity).ravel() for pair in pairs]
            return np.array(ends, real)

        return after

    def _table_gradient(
        self, density: Density, table: np.ndarray, n: int
    ) -> tuple[float, np.ndarray, float]:
        field, even = backward.initial(density, n), backward.stays_even(density, table)
        return diffusion.table_gradient(field, table, self.diffusivity, self.q, even=even)

    def warn_if_unresolved(self, share: float, n: int) -> None:
        diffusion.warn_if_unresolved(share, n, self.diffusivity)

    def ladder(self, n: int) -> tuple[int, ...]:
        """Begin where one shear's diffusion damps the finest mode e² times; little lies beyond."""
        sizes = super().ladder(n)
        first = sum(math.pi**2 * self.diffusivity * size**2 < 2 for size in sizes[:-3])
        return sizes[first : first + 4]


@dataclass(frozen=True)
class Piped(Objective):
    """On the disc of a pipe mixer. The grid's error is sampling noise, which falls as 1/n."""

    workers: int | None = 1

    _effort = 8
    agreement = 0.02
    round_off = 1e-4  # a few points near the wall magnify it without bound

    def each(
        self, protocols: Protocol, n: int, times: Sequence[int], real: type = np.float64
    ) -> Norms:
        assert isinstance(protocols, Pipe)
        norms = pipes.norms(self.densities, protocols, n, self.q, times, real, self.workers)
        return Norms(norms)

    def on_threads(self, workers: int | None) -> Self:
        return replace(self, workers=workers)

    def second_opinion(self, protocol: Protocol, n: int) -> float:
        return float(self.rough_values(protocol, n)[0])  # its round-off only moves the samples

    def screens(self, family: type[Family], n: int) -> list[int]:
        return [size for size in (96, 192, 384, 768, 1536, 3072) if size < 0.8 * n]

    def sketches(self, n: int, level: int) -> Sequence[int]:
        size = min(round(48 * 1.7**level), n)
        return range(size, size + size // 4 + 2, 2)

    def finer(self, n: int) -> int:
        return min(3 * n // 2 + 2, checks.MAX_N if n < 0.9 * checks.MAX_N else 3 * n // 4)


def is_list(density: Any) -> bool:
    """Whether the argument `density` holds several."""
    return isinstance(density, list | tuple) and not callable(density)


def make_objective(
    density: Any, q: float = -1, diffusivity: float = 0, family: type[Protocol] = Protocol
) -> Objective:
    """Return the objective that a user's arguments describe. An objective comes back as it is."""
    if isinstance(density, Objective):
        return density
    densities = tuple(map(as_density, density if is_list(density) else [density]))
    q, diffusivity = checks.number("q", q), checks.number("diffusivity", diffusivity, 0)
    if not issubclass(family, Pipe):
        return (Diffused if diffusivity else Stirred)(densities, q, diffusivity)
    pipes.refuse_diffusion(diffusivity)
    if q not in (-1, 0):
        raise ValueError(f"in a pipe the norm's index q is −1 or 0, not {q:g}")
    return Piped(densities, q)
