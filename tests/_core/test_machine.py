"""Limits of the machine, and files and streams that cannot be written."""

import os
import re
import sys
import threading

import psutil
import pytest

import fixedmargins as fm
from fixedmargins._core import _machine

FINCHES = fm.datasets.load_finches()


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    def forget():
        _machine._installed_memory.cache_clear()
        _machine._cgroup_cores.cache_clear()

    def lay_out(own, files):
        for name, text in {"own": own, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        monkeypatch.setattr(_machine, "_OWN_CGROUPS", tmp_path / "own")
        monkeypatch.setattr(_machine, "_CGROUP_ROOT", tmp_path)
        forget()

    yield lay_out
    forget()


# The layouts of the Linux kernel's documentation, with the limit on a Slurm job above the process's own group.
VERSION_2 = {
    "job/memory.max": "300000000\n",
    "job/cpu.max": "50000 100000\n",
    "job/step/memory.max": "max\n",
    "job/step/cpu.max": "max 100000\n",
}
VERSION_1 = {
    "memory/job/memory.limit_in_bytes": "300000000\n",
    "memory/job/step/memory.limit_in_bytes": "9223372036854771712\n",
    "cpu,cpuacct/job/cpu.cfs_quota_us": "100000\n",
    "cpu,cpuacct/job/cpu.cfs_period_us": "100000\n",
    "cpu,cpuacct/job/step/cpu.cfs_quota_us": "-1\n",
    "cpu,cpuacct/job/step/cpu.cfs_period_us": "100000\n",
}


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/job/step\n", VERSION_2),
        ("4:memory:/job/step\n2:cpu,cpuacct:/job/step\n", VERSION_1),
        ("4:memory:/job/step\n2:cpuacct,cpu:/job/step\n", VERSION_1),
    ],
)
def test_the_limits_of_an_enclosing_cgroup_hold(cgroups, own, files):
    cgroups(own, files)
    assert (_machine.usable_memory(), _machine.usable_cores()) == (300_000_000, 1)


def test_without_limits_the_memory_is_the_machine_s(cgroups):
    cgroups("", {})
    assert _machine.usable_memory() == psutil.virtual_memory().total


def test_a_budget_beyond_the_machine_is_explained():
    mammals = fm.datasets.load_mammals()
    with _machine.limited_to(_machine.Share(memory=1e6)), pytest.raises(fm.TooLargeError, match="may use 1 MB in all"):
        fm.CountTable.from_dataframe(mammals, max_memory="20 GB")


@pytest.mark.parametrize("n_allowed", [0, 1])
def test_threads_that_cannot_start_are_done_without(monkeypatch, n_allowed):
    expected = fm.null_model_test(FINCHES, n_samples=20_000, rng=1, n_jobs=1)
    start, n_before = threading.Thread.start, threading.active_count()

    def start_if_allowed(thread):
        if threading.active_count() >= n_before + n_allowed:
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", start_if_allowed)
    monkeypatch.setattr("fixedmargins.exact.levels._completions._THREADED_WORDS", 0)
    assert fm.null_model_test(FINCHES, n_samples=20_000, rng=1, n_jobs=4).equals(expected)


def test_no_wait_is_untimed(monkeypatch):
    """On Windows such a wait does not see Ctrl-C."""
    wait, timeouts = threading.Condition.wait, []

    def noting_wait(condition, timeout=None):
        if sys._getframe(2).f_code.co_name != "start":  # which waits only until the thread runs
            timeouts.append(timeout)
        return wait(condition, timeout)

    monkeypatch.setattr(threading.Condition, "wait", noting_wait)
    fm.null_model_test(FINCHES, n_samples=50_000, rng=1, n_jobs=2)
    assert timeouts
    assert None not in timeouts


@pytest.mark.parametrize("name", ["kept.fmct", "missing/table.fmct", "."])
def test_a_target_that_cannot_be_written_is_named_and_left_alone(tmp_path, name):
    (tmp_path / "kept.fmct").write_text("precious")
    (tmp_path / "kept.fmct").chmod(0o444)
    with pytest.raises(OSError, match=f"Cannot write to {re.escape(str(tmp_path / name))}: it"):
        fm.CountTable([1, 1], [1, 1]).save(tmp_path / name)
    assert os.listdir(tmp_path) == ["kept.fmct"]
    assert (tmp_path / "kept.fmct").read_text() == "precious"
