"""What long calls show. The thresholds are lowered, so that no test depends on the machine's speed."""

import io
import re
import subprocess
import sys
import threading

import nbclient
import nbformat
import numpy as np
import pytest

import fixedmargins as fm
from fixedmargins._core import _machine, _progress

FINCHES = fm.datasets.load_finches()
COUNTS = fm.datasets.load_hair_eye()


@pytest.fixture
def terminal(monkeypatch):
    def open_terminal(is_watched=True):
        stream = io.StringIO()
        stream.isatty = lambda: is_watched
        monkeypatch.setattr(sys, "stderr", stream)
        return stream

    return open_terminal


def test_a_short_call_shows_nothing_unless_asked(terminal):
    stream = terminal(is_watched=False)
    fm.null_model_test(FINCHES)
    assert stream.getvalue() == ""
    fm.null_model_test(FINCHES, progress=True)
    assert "Sampling" in stream.getvalue()
    assert not stream.getvalue().split("\r")[-2].strip()  # the bar is wiped


@pytest.mark.parametrize(("is_watched", "progress"), [(False, None), (True, None), (True, False)])
def test_the_automatic_bar_needs_someone_to_watch_it(monkeypatch, terminal, is_watched, progress):
    stream = terminal(is_watched)
    monkeypatch.setattr(_progress, "_PATIENCE_SECONDS", -1)
    fm.null_model_test(FINCHES, rng=1, progress=progress)
    assert ("Sampling" in stream.getvalue()) == (is_watched and progress is None)


def test_a_bar_without_standard_error_is_no_fault(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert fm.null_model_test(FINCHES, rng=1, progress=True)["n_samples"][0] == 9999


def test_the_bar_appears_while_the_work_reports_nothing(monkeypatch, terminal):
    stream = terminal()
    shown = threading.Event()
    stream.flush = shown.set
    monkeypatch.setattr(_progress, "_PATIENCE_SECONDS", -1)
    with _progress.Watch(None):
        assert shown.wait(60)
    assert "Working" in stream.getvalue()


@pytest.mark.parametrize(
    ("call", "stages"),
    [
        (lambda: fm.null_tables(COUNTS, 9, null="links", progress=True), ["Tuning the chain", "Trying a chain"]),
        (lambda: fm.null_tables(COUNTS, 9, null="counts", method="chain", progress=True), ["Checking the chain"]),
        (
            lambda: fm.pairwise_test(FINCHES[:12], correction="min_p", progress=True),
            ["tails", "Trial run", "one scale"],
        ),
    ],
)
def test_set_up_and_pilots_name_their_stage_and_a_time_left(monkeypatch, terminal, call, stages):
    stream = terminal()
    monkeypatch.setattr(_progress, "_REDRAW_SECONDS", 1e-9)
    monkeypatch.setattr(_progress.Watch, "_keep_drawing", lambda watch: None)
    call()
    for stage in [*stages, "Sampling"]:
        assert re.search(rf"{stage}[^\r]* [\d,]+/[\d,]+ \w+, [^\r]* left", stream.getvalue())


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: fm.null_model_test(FINCHES, n_jobs=1), "n_samples"),
        (lambda: fm.null_model_test(COUNTS, "h2_prime", null="counts", method="chain", n_samples=99), "n_samples"),
        (lambda: fm.sensitivity_analysis(FINCHES, flips=1, n_tables=3, thresholds=0.05, n_samples=99), "n_tables"),
    ],
)
def test_very_long_work_says_so_once_and_then_runs(monkeypatch, terminal, call, remedy):
    stream = terminal(is_watched=False)
    monkeypatch.setattr(fm.exact._problem.Problem, "progress", lambda *_: _progress.Progress(1, "Counting"))
    for name in ("_LONG_SECONDS", "_SECONDS_TO_JUDGE", "_REDRAW_SECONDS"):
        monkeypatch.setattr(_progress, name, -1)
    assert len(call()) == 1
    (line,) = stream.getvalue().splitlines()
    assert re.match(f"fixedmargins: This is going to take about .*{remedy}", line)


def test_a_stage_is_timed_by_the_first_of_its_parts(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(_progress.time, "monotonic", lambda: now[0])
    with _progress.Progress(1000, "Testing") as tables, _progress.Progress(100, "Sampling", remedy="Fewer.") as draws:
        now[0] = 3
        draws.advance(4)
        assert tables.knows_its_pace
        assert tables.seconds_left() == 1000 * 75 - 3


def test_work_that_needs_over_half_of_the_memory_says_so_and_runs(terminal):
    stream = terminal(is_watched=False)
    sampler = fm.CountTable([1] * 10, [1] * 10)
    with _machine.limited_to(_machine.Share(memory=3e7)):
        assert np.all(sampler.sample(50_000, rng=1).sum(axis=1) == 1)
    assert re.search("about 20 MB of the 30 MB.*Ask for fewer", stream.getvalue())


@pytest.mark.slow
def test_a_notebook_gets_whole_draws_and_no_error_stream():
    code = "import fixedmargins as fm; result = fm.null_model_test(fm.datasets.load_finches(), progress=True)"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    client = nbclient.NotebookClient(notebook, kernel_name="python3")
    messages = []
    handle = client.process_message
    client.process_message = lambda message, *rest: (messages.append(message), handle(message, *rest))[1]
    client.execute()
    assert not [message for message in messages if message["msg_type"] == "stream"]
    shown = [message["content"]["data"]["text/html"] for message in messages if "display_data" in message["msg_type"]]
    assert any(re.search(r"Sampling <progress.* [\d,]+/9,999 draws", text) for text in shown)
    assert shown[-1] == ""


def test_ctrl_c_while_the_command_loads_prints_no_traceback():
    code = """
import signal, sys
class Interrupt:
    def find_spec(self, name, *rest):
        if name == "pandas":
            signal.raise_signal(signal.SIGINT)
sys.meta_path.insert(0, Interrupt())
signal.signal(signal.SIGINT, signal.default_int_handler)
from fixedmargins.cli import main
sys.exit(main(["--version"]))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (130, "fixedmargins: interrupted\n")
