"""Where a bar and a notice go: a line of a terminal, or an output of a notebook's cell."""

import html
import importlib
import shutil
import sys
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Reading:
    stage: str
    elapsed: float
    done: int = 0
    total: int = 0  # 0 between stages
    unit: str = ""
    seconds_left: float | None = None

    @property
    def figures(self) -> str:
        from tqdm import tqdm

        clock = tqdm.format_interval
        count = f"{min(self.done, self.total):,}/{self.total:,} {self.unit}, " if self.total else ""
        left = "" if self.seconds_left is None else f", {clock(self.seconds_left)} left"
        return f"{count}{clock(self.elapsed)} so far{left}"


class Terminal:
    """Standard error, which may also be a file, a pipe or nothing."""

    def __init__(self) -> None:
        self._stream = None if getattr(sys.stderr, "closed", False) else sys.stderr
        self._width = 0  # of the line that stands

    @property
    def is_watched(self) -> bool:
        return _is_from("marimo", self._stream) or getattr(self._stream, "isatty", bool)()

    def draw(self, reading: Reading) -> None:
        from tqdm import tqdm

        columns = min(shutil.get_terminal_size().columns - 1, 110)
        line = f"{reading.stage}: {reading.figures}"[:columns]
        if reading.total:
            layout = f"{reading.stage}: |{{bar}}| {reading.figures}"
            done = min(reading.done, reading.total)
            line = tqdm.format_meter(done, reading.total, reading.elapsed, columns, ascii=True, bar_format=layout)
        self._write(f"\r{line:{self._width}}\r")  # a warning then starts at the margin
        self._width = len(line)

    def clear(self) -> None:
        if self._width:
            self._write(f"\r{'':{self._width}}\r")
            self._width = 0

    def say(self, text: str) -> None:
        self.clear()
        self._write(f"fixedmargins: {text}\n")

    def _write(self, text: str) -> None:
        if self._stream is not None:
            self._stream.write(text)
            self._stream.flush()


class Notebook:
    """Plain HTML, so that it needs no widgets, and is not painted as an error."""

    is_watched = True

    def __init__(self) -> None:
        self._handle: Any = None

    def draw(self, reading: Reading) -> None:
        values = f' value="{reading.done}" max="{reading.total}"' if reading.total else ""
        bar = f'<progress style="width: 18em; vertical-align: middle"{values}></progress>'
        content = {"text/html": f"{html.escape(reading.stage)} {bar} {html.escape(reading.figures)}"}
        if self._handle is None:
            self._handle = _show(content, display_id=True)
        else:
            self._handle.update(content, raw=True)

    def clear(self) -> None:
        if self._handle is not None:
            self._handle.update({"text/html": ""}, raw=True)

    def say(self, text: str) -> None:
        _show({"text/plain": text, "text/html": f"<b>{html.escape(text)}</b>"})


def display() -> Terminal | Notebook:
    return Notebook() if _is_from("ipykernel", sys.stderr) else Terminal()


def _is_from(library: str, stream: object) -> bool:
    return any(kind.__module__.startswith(library) for kind in type(stream).__mro__)


def _show(content: dict[str, str], **options: Any) -> Any:
    return importlib.import_module("IPython.display").display(content, raw=True, **options)
