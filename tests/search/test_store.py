import dataclasses
import errno
import json
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import naive
import numpy as np
import pytest

import mixlib as mx
from mixlib.search import archive, chunks

FIXTURES = Path(__file__).parents[1] / "fixtures"
SEARCH = dict(steps=4, energy=0.1, trials=2000, n=90)
LONG = dict(steps=6, energy=0.2, trials=150_000, n=90)
POSIX = pytest.mark.skipif(sys.platform == "win32", reason="needs signals or file locks")


class Counting(ThreadPoolExecutor):
    """Counts the chunks that were really computed."""

    submitted = 0

    def submit(self, *args):
        self.submitted += 1
        return super().submit(*args)


def search(store, density=None, **changes):
    with Counting(2) as pool:
        options = SEARCH | changes | {"store": store, "executor": pool}
        return mx.random_search(density or mx.Gaussian(), mx.Harper, **options), pool.submitted


def in_a_process(store, pause=0, **options):
    script = f"""
import signal, sys, time, mixlib as mx
from mixlib.search import chunks, store
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job is born deaf to it
chunks._CHECKPOINT_SECONDS, checkpoint = 0.02, store.Entry.checkpoint
store.Entry.checkpoint = lambda *args: (checkpoint(*args), time.sleep({pause}))
mx.random_search(mx.Gaussian(), mx.Harper, **{options}, workers=1, store=sys.argv[1])
"""
    return subprocess.Popen([sys.executable, "-c", script, store], stderr=subprocess.DEVNULL)


def wait_for_a_checkpoint(store, process):
    while not list(store.glob("partial/random-*.npz")):
        assert process.poll() is None
        time.sleep(0.005)


def test_a_stored_search_is_not_computed_again(tmp_path):
    first, work = search(tmp_path)
    assert work > 0
    assert search(tmp_path) == (first, 0)


def test_every_input_is_in_the_key(tmp_path):
    changes = [{}, {"steps": 3}, {"energy": 0.11}, {"trials": 99}, {"n": 91}, {"seed": 1}]
    changes += [{"nonzero": 2}, {"screen": False}]
    densities = [mx.Gaussian(epsilon=9), *(naive.bump((0.5, 0.5), e) for e in (2, 3))]
    densities += [mx.Sampled(naive.bump((0.5, 0.5), e)(*mx.grid(16))) for e in (2, 3)]
    for change in changes + [{"density": rho, "trials": 50} for rho in densities]:
        search(tmp_path, **change)
    assert len({path.stem.split("-")[1] for path in tmp_path.glob("*.npz")}) == 13


def test_only_the_first_folder_is_written_to(tmp_path):
    cache, committed = tmp_path / "cache", tmp_path / "committed"
    first, _ = search(committed)
    assert search([cache, committed]) == (first, 0)
    search([cache, committed], seed=1)
    assert len(list(cache.glob("*.npz"))) == len(list(committed.glob("*.npz"))) == 1


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:900] + bytes(200) + b[1100:]],
    ids=["empty", "cut short", "overwritten"],
)
def test_a_damaged_file_is_recomputed_with_a_note(tmp_path, caplog, damage):
    first, work = search(tmp_path)
    (path,) = tmp_path.glob("*.npz")
    path.write_bytes(damage(path.read_bytes()))
    assert search(tmp_path) == (first, work)
    assert "damaged" in caplog.text
    assert mx.load_result(path) == first


@pytest.mark.parametrize("field", ["norm", "best_trials"])
def test_a_mismatch_is_recomputed_and_not_overwritten(tmp_path, caplog, field):
    first, work = search(tmp_path)
    (path,) = tmp_path.glob("*.npz")
    wrong = dataclasses.replace(first, **{field: getattr(first, field) * 2})
    archive.write(path, {}, wrong)
    assert search(tmp_path) == (first, work)
    assert "does not match" in caplog.text
    assert mx.load_result(path) == wrong
    assert search(tmp_path) == (first, 0)


def test_a_later_format_is_named_and_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "FORMAT", 2)
    first, _ = search(tmp_path)
    (path,) = tmp_path.glob("*.npz")
    before = path.read_bytes()
    monkeypatch.undo()
    with pytest.raises(ValueError, match="has format 2"):
        mx.load_result(path)
    assert search(tmp_path)[0] == first
    assert path.read_bytes() == before


def test_a_pickle_is_never_opened(tmp_path):
    np.savez(tmp_path / "pickled.npz", header=np.array([{}], dtype=object))
    with pytest.raises(ValueError, match="allow_pickle=False"):
        mx.load_result(tmp_path / "pickled.npz")


def test_a_full_disk_costs_neither_the_answer_nor_earlier_results(tmp_path, monkeypatch, caplog):
    search(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}

    def fill_up(path, **arrays):
        path.write_bytes(b"PK half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(np, "savez", fill_up)
    monkeypatch.setattr(np, "savez_compressed", fill_up)
    monkeypatch.setattr(chunks, "_CHECKPOINT_SECONDS", 0)
    assert search(tmp_path, seed=1) == search(None, seed=1)
    assert caplog.text.count("No space left") == 1
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_an_unusable_store_is_refused_before_the_work(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(OSError, match="as a store"):
        search(tmp_path / "file")


@pytest.mark.parametrize("how", ["killed", pytest.param("interrupted", marks=POSIX)])
def test_a_killed_search_resumes_to_the_answer_of_an_unbroken_one(tmp_path, how):
    unbroken, all_work = search(None, **LONG)
    with in_a_process(tmp_path, pause=10, **LONG) as process:
        wait_for_a_checkpoint(tmp_path, process)
        process.kill() if how == "killed" else process.send_signal(signal.SIGINT)
    assert not list(tmp_path.glob("*.npz"))
    resumed, work = search(tmp_path, **LONG)
    assert resumed == unbroken
    assert 0 < work < all_work
    assert not list(tmp_path.glob("partial/random-*"))


def test_two_processes_share_a_store(tmp_path):
    with in_a_process(tmp_path, **LONG) as one, in_a_process(tmp_path, **LONG) as two:
        assert (one.wait(), two.wait()) == (0, 0)
    (path,) = tmp_path.glob("*.npz")
    assert mx.load_result(path) == search(None, **LONG)[0]


@POSIX
def test_a_search_that_another_process_is_running_is_not_done_twice(tmp_path):
    with in_a_process(tmp_path, **LONG) as process:
        wait_for_a_checkpoint(tmp_path, process)
        assert search(tmp_path, **LONG) == (search(None, **LONG)[0], 0)


def test_a_protocol_of_format_1_opens_whole():
    path = FIXTURES / "protocol-format-1.json"
    p, stored = mx.load_protocol(path), json.loads(path.read_text())
    assert stored["format"] == 1
    assert p == mx.Harper(*(stored[name] for name in ("a", "b", "phase_a", "phase_b")))


def test_a_search_of_format_1_opens_whole():
    stored = mx.load_result(FIXTURES / "random-format-1.npz")
    assert stored.trials == stored.counts.sum() == SEARCH["trials"]
    for part in stored.best_twenty, stored.worst_twenty:
        norms = [naive.score(naive.gaussian(), p, SEARCH["n"]) for p in part.protocol]
        assert part.norm == pytest.approx(norms)
    assert stored.protocol == stored.best_twenty.protocol[0]
    assert stored.norm < stored.mean - stored.std < stored.worst.norm
    assert 0.3 < stored.fraction_worse(stored.mean) < 0.7


def test_a_gradient_search_of_format_1_opens_whole():
    stored = mx.load_result(FIXTURES / "gradient-format-1.npz")
    assert stored.norm == pytest.approx(naive.score(naive.gaussian(), stored.protocol))
    assert (stored.restarts, stored.protocol.energy) == (1024, pytest.approx(0.03))
    assert len(stored.costs) == len(stored.norms) > 1


def test_an_ensemble_of_format_1_opens_whole():
    stored = mx.load_result(FIXTURES / "ensemble-format-1.npz")
    best = mx.random_density((0, stored.index))
    assert stored.norm == pytest.approx(naive.score(best, stored.protocols[stored.index]))
    assert (stored.mean, stored.std) == pytest.approx((stored.norms.mean(), stored.norms.std()))
