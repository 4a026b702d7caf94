"""Everything that a release promised still holds. The expected values were stored by that release."""

import functools
import io
import json
import pickle
import pkgutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fixedmargins as fm
from tests.known_warnings import fitted_null
from tests.oracles import WORKED_TABLE
from tests.release import surface

# The stored chains are short, so that their draws depend on the table that they hold.
pytestmark = [pytest.mark.filterwarnings("ignore:The chain has not mixed"), fitted_null]

RELEASES = sorted(surface.STORED.iterdir())
PICKLES = sorted(surface.STORED.glob("*/*.pickle"))
# "auto" runs the released default wherever that could find a lone pair.
NEW_DEFAULTS = {("pairwise_test", "correction"): "'auto'"}
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
needs_numpy_2 = pytest.mark.skipif(np.__version__.startswith("1."), reason="NumPy 2 wrote the stored pickles")


def stored(release, name):
    return json.loads((release / f"{name}.json").read_text())


def assert_same(found, expected):
    """Today's result may hold more keys than the stored one."""
    if isinstance(expected, dict):
        for key, entry in expected.items():
            assert_same(found[key], entry)
    elif isinstance(expected, list):
        for found_entry, entry in zip(found, expected, strict=True):
            assert_same(found_entry, entry)
    else:
        assert found == (pytest.approx(expected, rel=1e-9, nan_ok=True) if isinstance(expected, float) else expected)


@each_release
def test_released_calls_still_work(release):
    for path, released in stored(release, "signatures").items():
        value = pkgutil.resolve_name(path)
        if released is None:
            continue
        today = surface.parameters(value)
        for one in released:
            one["default"] = NEW_DEFAULTS.get((path.rpartition(".")[2], one["name"]), one["default"])
        positional = [one for one in released if one["kind"] == "POSITIONAL_OR_KEYWORD"]
        assert today[: len(positional)] == positional, path
        assert [one for one in released if one not in today] == [], path
        added = [one for one in today if one not in released]
        assert all(one["kind"] == "KEYWORD_ONLY" and one["default"] is not None for one in added), path


@each_release
def test_released_columns_keep_their_places(release):
    today = surface.columns()
    for name, released in stored(release, "columns").items():
        assert today[name][: len(released)] == released


@each_release
def test_released_flags_remain(release):
    today = surface.flags()
    for command, released in stored(release, "flags").items():
        assert set(released) <= set(today[command])


@needs_numpy_2
@pytest.mark.parametrize("path", PICKLES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_pickle_opens_whole_and_can_be_stored_again(path):
    opened = pickle.loads(path.read_bytes())
    for value in (opened, pickle.loads(pickle.dumps(opened))):
        assert_same(json.loads(surface.as_json(surface.contents(value))), stored(path.parent, "contents")[path.stem])


@needs_numpy_2
def test_a_stored_pickle_opens_before_the_package_is_imported():
    path = surface.STORED / "d49a626" / "null-weighted.pickle"
    code = f"import pickle; print(pickle.load(open({str(path)!r}, 'rb')).method)"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=Path(fm.__file__).parents[1], capture_output=True, text=True
    )
    assert done.stdout.strip() == "importance", done.stderr


@functools.cache
def fresh_objects():
    return surface.objects()


def opened(name, release="d49a626"):
    return pickle.loads((surface.STORED / release / f"{name}.pickle").read_bytes())


@needs_numpy_2
@pytest.mark.parametrize("name", ["count-table", "count-table-integer", "curveball", "curveball-tall", "poisson"])
def test_a_stored_sampler_draws_as_a_new_one_does(name):
    np.testing.assert_array_equal(opened(name).sample(30, rng=1), fresh_objects()[name].sample(30, rng=1))


@needs_numpy_2
def test_a_stored_integer_sampler_draws_from_the_tables_that_a_count_finds():
    sampler = opened("rejection-integer", "0.3.0")
    draws = sampler.sample(30, rng=1)
    assert (draws.sum(axis=2) == sampler.row_sums).all() and (draws.sum(axis=1) == sampler.col_sums).all()
    count = int(fm.count_matrices(sampler.row_sums, sampler.col_sums, kind="integer"))
    assert 10 ** sampler.estimate_count(20_000, rng=1).log10 == pytest.approx(count, rel=0.03)


@needs_numpy_2
def test_a_stored_tree_serves_in_a_test():
    table = pd.DataFrame({"west": [1, 1, 0, 0, 0], "east": [0, 0, 1, 1, 1]}, list("abcde"))
    result = fm.site_test(table, "pd", tree=opened("tree", "0.3.0"), rng=1)
    assert result["observed"].tolist() == [3.5, 7.75]  # the two clades' lengths in the Newick text


@needs_numpy_2
@pytest.mark.parametrize("name", ["-chen", "-maxent"])
def test_a_stored_importance_sampler_draws_as_a_new_one_does(name):
    old = opened(f"importance{name}").sample(30, rng=1)
    new = fresh_objects()[f"importance{name}"].sample(30, rng=1)
    np.testing.assert_array_equal(old.matrices, new.matrices)
    np.testing.assert_allclose(old.log_weights, new.log_weights, rtol=1e-12)


@needs_numpy_2
@pytest.mark.parametrize("name", ["importance", "importance-weighted", "importance-forced"])
def test_a_stored_automatic_sampler_has_the_law_of_a_new_one(name):
    # A new pilot may pick another proposal. The stored one is held to its stored `log_proposal` above.
    old, new = opened(name), fresh_objects()[name]
    for drawing, other in ((old, new), (new, old)):
        sample = drawing.sample(30, rng=1)
        alive = np.isfinite(sample.log_weights)
        assert alive.sum() > 20
        for matrix, log_weight in zip(sample.matrices[alive], sample.log_weights[alive], strict=True):
            log_target = 0 if name == "importance" else np.log(surface.WEIGHTS[matrix == 1]).sum()
            assert log_weight + drawing.log_proposal(matrix) == pytest.approx(log_target, abs=1e-10)
            assert np.isfinite(other.log_proposal(matrix))


@needs_numpy_2
@pytest.mark.parametrize("name", ["importance", "importance-forced"])
def test_a_stored_automatic_sampler_serves_as_a_method(name):
    old, new = (
        fm.null_model_test(WORKED_TABLE, method=sampler, n_samples=9999, rng=1).iloc[0]
        for sampler in (opened(name), fresh_objects()[name])
    )
    # Other proposals give other draws, so the means agree only within their simulation error.
    assert abs(old["null_mean"] - new["null_mean"]) < 0.08 * new["null_sd"]


@needs_numpy_2
@pytest.mark.parametrize("name", ["count-table", "curveball"])
def test_a_stored_sampler_serves_as_a_method(name):
    old, new = (
        fm.null_model_test(WORKED_TABLE, method=sampler, n_samples=999, rng=1)
        for sampler in (opened(name), fresh_objects()[name])
    )
    assert old.loc[0, "p_value"] == pytest.approx(new.loc[0, "p_value"])


@needs_numpy_2
@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        ("null-exact", ["every site its number of species", "1,115 of them", "60 draws are independent", "nested"]),
        ("null-enumerated", ["Every table was scored"]),
        ("null-weighted", ["product of the weights", "60 weighted draws"]),
        ("null-importance", ["equally likely", "60 weighted draws"]),
        ("null-curveball", ["each of 2 groups", "200 trades"]),
        ("null-one-margin", ["the frequency of species is free"]),
    ],
)
def test_a_stored_distribution_still_explains_itself(name, phrases):
    text = opened(name).explain()
    assert [phrase for phrase in phrases if phrase not in text] == []


@pytest.mark.parametrize("name", sorted({path.stem for path in PICKLES} - {"functions"}))
def test_a_new_pickle_names_nothing_private(name):
    modules = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    Recorder(io.BytesIO(pickle.dumps(fresh_objects()[name]))).load()
    assert {module for module in modules if module.startswith("fixedmargins")} == {"fixedmargins"}


def test_a_pickle_from_a_later_release_asks_for_an_upgrade():
    sampler = fm.CurveballSampler(WORKED_TABLE)
    with pytest.raises(ValueError, match=r"version 99.*Upgrade"):
        sampler.__setstate__(sampler.__getstate__() | {"version": 99})
