"""Programs and stores that were made with a released mixlib keep working."""

import inspect
import json
import pkgutil
import shutil
from pathlib import Path

import pytest

import mixlib as mx
from mixlib.search.chunks import Run

FIXTURES = Path(__file__).parent / "fixtures"
# Each released call's arguments. Add to it when a release offers more; never take away.
CALLS = json.loads((FIXTURES / "released-calls.json").read_text("utf-8"))


def arguments(call):
    """The arguments that go by position, and then those that only go by name."""
    found = [
        (str(one.replace(annotation=one.empty)).partition("=<")[0], one.kind >= one.KEYWORD_ONLY)
        for one in inspect.signature(call).parameters.values()
    ]
    return [[text for text, by_name in found if by_name == kind] for kind in (False, True)]


@pytest.mark.parametrize("name", CALLS)
def test_a_released_call_takes_the_same_arguments(name):
    offered = pkgutil.resolve_name(name)
    if CALLS[name]:  # a property or a constant need only be there
        (by_place, by_name), (old_by_place, old_by_name) = arguments(offered), CALLS[name]
        assert by_place[: len(old_by_place)] == old_by_place
        assert set(old_by_name) <= set(by_name)
        added = {*by_place, *by_name} - {*old_by_place, *old_by_name}
        assert all("=" in text or "*" in text for text in added)


def test_a_released_store_is_found_and_not_recomputed(tmp_path, monkeypatch):
    shutil.copy(FIXTURES / "random-format-1.npz", tmp_path / "random-ae26dfe32c2d88f9.npz")
    monkeypatch.delattr(Run, "map")
    budget = dict(steps=4, energy=0.1, trials=2000, n=90)
    found = mx.random_search(mx.Gaussian(), mx.Harper, **budget, store=tmp_path)
    assert found == mx.load_result(FIXTURES / "random-format-1.npz")


@pytest.mark.filterwarnings("ignore::mixlib.ResolutionWarning")
def test_an_unfinished_ensemble_of_a_release_ends_as_a_fresh_one(tmp_path):
    checkpoint = tmp_path / "partial/ensemble-5bd6922035ab890e-densities.npz"
    checkpoint.parent.mkdir()
    shutil.copy(FIXTURES / "unfinished-format-1.npz", checkpoint)
    options = dict(densities=24, steps=3, energy=0.1, n=24)
    resumed = mx.ensemble(mx.single_shear, **options, store=tmp_path)
    fresh = mx.ensemble(mx.single_shear, **options)
    assert not checkpoint.exists()
    assert resumed.protocols == fresh.protocols
    assert resumed.mean_history == pytest.approx(fresh.mean_history)


def test_a_density_and_its_identity_name_the_same_search(tmp_path):
    rho, answer = mx.Gaussian(), mx.Result(mx.Chirikov([0.1]), 0.25)
    Run("own", {"density": rho._identity()}, store=tmp_path).result(lambda: answer, bool)
    assert Run("own", {"density": rho}, store=tmp_path).result(pytest.fail, bool) == answer
