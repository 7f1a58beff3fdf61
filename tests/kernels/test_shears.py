import numpy as np
import pytest

from mixlib.kernels import shears
from mixlib.kernels.padding import padded


@pytest.mark.parametrize(("real", "error"), [(np.float64, 1e-12), (np.float32, 1e-4)])
@pytest.mark.parametrize("points", [1, 1024, 5000])
@pytest.mark.parametrize("seed", range(12))
def test_both_orders_of_the_pull_back_agree_on_any_processor(real, error, points, seed):
    rng = np.random.default_rng(seed)
    # Each pattern of zeros has a short cut of its own.
    table = (rng.uniform(-0.2, 0.2, (8, 3)) * (rng.random((8, 3)) < 0.5)).astype(real)
    start = np.array([padded(row, real) for row in rng.random((2, points))])
    expected = start.astype(float)
    for k, (slope, amplitude, phase) in reversed(list(enumerate(table.astype(float)))):
        u = expected[k % 2]
        expected[1 - k % 2] -= slope * u + amplitude * np.sin(2 * np.pi * (u - phase))

    one, other, in_place = np.empty_like(start), np.empty_like(start), start.copy()
    shears._in_registers(table, *start, *one)
    shears._in_cache(table, *start, *other)
    shears._in_cache(table, *in_place, *in_place)
    assert np.abs(one - expected).max() < error
    assert np.abs(other - expected).max() < error
    assert np.array_equal(other, in_place)


def test_shears_join_only_where_they_commute():
    rng = np.random.default_rng(0)
    start = np.array([padded(row) for row in rng.random((2, 16))])
    one, other = np.empty_like(start), np.empty_like(start)
    for _ in range(2000):
        table = rng.choice([-0.2, 0.2], (8, 3)) * (rng.random((8, 3)) < [0.15, 0.5, 0.2])
        shears._in_registers(table, *start, *one)
        shears._in_cache(table, *start, *other)
        assert np.abs(one - other).max() < 1e-12, table
