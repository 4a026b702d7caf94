import hashlib
import os
import pickle
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fixedmargins as fm
from tests.published import COUNTS

STORED = Path(__file__).parent / "stored"
VERSION_1 = (STORED / "finches-v1.fmct").read_bytes()


def test_version_1_still_opens():
    _, rows, cols, count = COUNTS["Darwin's finches"]
    for table in (
        fm.CountTable.load(STORED / "finches-v1.fmct"),
        pickle.loads((STORED / "finches-v1.pickle").read_bytes()),
    ):
        assert (table.count, table.row_sums.tolist(), table.col_sums.tolist()) == (count, rows, cols)
        assert (table.sample(20, rng=1) == fm.CountTable(rows, cols).sample(20, rng=1)).all()


@pytest.mark.parametrize(
    ("rows", "cols", "kind"),
    [([5, 4, 3], [6, 6], "integer"), ([0], [0], "binary"), ([9000] * 2, [1] * 18_000, "binary")],
)
def test_round_trip(tmp_path, rows, cols, kind):
    table = fm.CountTable(rows, cols, kind=kind)
    table.save(tmp_path / "table")
    for copy in (fm.CountTable.load(tmp_path / "table"), pickle.loads(pickle.dumps(table))):
        assert (copy.count, copy.kind, repr(copy)) == (table.count, kind, repr(table))
        assert (copy.sample(2, rng=1) == table.sample(2, rng=1)).all()


@given(position=st.integers(0, len(VERSION_1) - 1), change=st.integers(1, 255), truncate=st.booleans())
def test_any_damage_is_refused(tmp_path, position, change, truncate):
    damaged = bytearray(VERSION_1)
    damaged[position] ^= change
    (tmp_path / "table").write_bytes(VERSION_1[:position] if truncate else damaged)
    with pytest.raises(ValueError, match=r"damaged|Upgrade"):
        fm.CountTable.load(tmp_path / "table")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"table 1", b"table 2", "version 2.*Upgrade"),
        (b'"67149', b'"77149', "count does not belong"),
        (b"[14, 13", b"[-14, 41", "invalid"),
        (b"[14, 13", b"[26, 1", "no matrix"),
        (b'"kind"', b'"sort"', "invalid"),
    ],
)
def test_wrong_contents_under_a_right_checksum_are_refused(tmp_path, old, new, message):
    body = VERSION_1[: VERSION_1.index(b"sha256")].replace(old, new)
    (tmp_path / "table").write_bytes(body + f"sha256 {hashlib.sha256(body).hexdigest()}\n".encode())
    with pytest.raises(ValueError, match=message):
        fm.CountTable.load(tmp_path / "table")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError("No space left on device")

    (tmp_path / "table").write_bytes(VERSION_1)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        fm.CountTable([1, 1], [1, 1]).save(tmp_path / "table")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [VERSION_1]
