"""Integer tables with few columns and large sums: the plan and its cost, and draws from the box's running sums."""

import math
from collections.abc import Sequence

import gmpy2
import numpy as np

from fixedmargins._core._parallel import map_blocks
from fixedmargins.exact._protocols import Footprint, PartSampler, Places, Report, estimate_count_bits, log2_binomial
from fixedmargins.exact.bigint._big_integers import Words, random_words_below, to_words
from fixedmargins.exact.box._box import RowScan
from fixedmargins.exact.box._box_sums import BoxSums
from fixedmargins.margins._margins import Margins

_NS_PER_ADDITION = 0.4
_NS_PER_POINT = 6.0
_NS_PER_LINE = 5.0
_MOST_BITS = 60  # of the number of points


class BoxSampler:
    """Every weight is 1, so a draw is simply the matrix of a random rank."""

    rebuilds = False

    def __init__(self, box: BoxSums, places: Places, report: Report) -> None:
        self._box = box
        self._places = places.rows[box.row_order, None] + places.cols[::-1]  # (rows, columns), in the box's order
        self._running = {after.row: after.running for after in box.running_sums(report)}
        self._total = int(box.total(self._running[0]))
        self._width = self._running[0].shape[1]
        self.log_count = math.log(self._total)

    def count(self, threads: int) -> int:
        return self._total

    def draw(self, canvases: Sequence[np.ndarray], generators: Sequence[np.random.Generator], threads: int) -> None:
        def draw_block(block: tuple[np.ndarray, np.random.Generator]) -> None:
            canvas, generator = block
            self._write(canvas, random_words_below(generator, self._total, len(canvas), self._width))

        list(map_blocks(draw_block, zip(canvases, generators, strict=True), threads))

    def unrank(self, canvas: np.ndarray, ranks: Sequence[int], threads: int) -> None:
        self._write(canvas, to_words(ranks, self._width))

    def _write(self, canvas: np.ndarray, ranks: Words) -> None:
        box = self._box
        points = np.tile(box.corner, (len(canvas), 1))
        for row, total in enumerate(box.row_sums[:-1]):
            RowScan(self._running[row], box.sides, total).unrank(points, ranks, canvas, self._places[row])
        # The last row takes all that is left.
        canvas[:, self._places[-1, :-1]] = points
        canvas[:, self._places[-1, -1]] = box.row_sums[-1] - points.sum(axis=1)


class BoxPlan:
    """Its size follows from the margins by formula, so a survey adds nothing to the screen."""

    def __init__(self, margins: Margins) -> None:
        self._margins = margins
        self._box = BoxSums(margins)

    def screen(self) -> Footprint:
        sides = self._box.sides
        if np.log2(sides).sum() > _MOST_BITS:
            return Footprint.beyond(2.0**_MOST_BITS)
        sums = self._box.row_sums
        points = float(sides.prod())
        axes = len(sides)
        bits = estimate_count_bits(self._margins.rows, self._margins.cols, integer=True)
        # By row: the words in a count, the passes over the box, and the lines that a draw may scan.
        widths = 1 + (bits * np.arange(len(sums), 1, -1) / len(sums) + math.log2(sides[-1])) // 64
        passes = np.array(sums[1:-1], np.int64) * axes if axes > 1 else np.ones(len(sums) - 2)
        lines = [min(2 ** log2_binomial(total + axes - 1, total), points / sides[-1]) for total in sums[:-1]]
        seconds = 1e-9 * points * (_NS_PER_ADDITION * (passes * widths[1:]).sum() + _NS_PER_POINT * widths.sum())
        slabs = 2 * axes / sides[0] if len(sums) > 2 else 0  # the scratch of `add_row`, in boxes
        table_memory = 8 * points * (widths.sum() + slabs * widths[0])
        return Footprint(
            states=round(points * (len(sums) - 1)),
            count_seconds=seconds,
            table_seconds=seconds,
            draw_seconds=1e-9 * _NS_PER_LINE * (sum(lines) / 4 + 10 * len(sums)),
            count_memory=min(table_memory, 8 * points * widths[0] * (2 + slabs)),
            table_memory=table_memory,
            least_table_memory=table_memory,
        )

    def survey(self) -> Footprint:
        return self.screen()

    def count(self, threads: int, report: Report) -> gmpy2.mpz:
        for after in self._box.running_sums(report):
            if after.row == 0:
                return self._box.total(after.running)
            del after  # only one box is kept
        raise AssertionError("The first row comes last.")

    def sampler(self, places: Places, memory: float, threads: int, report: Report) -> PartSampler:
        return BoxSampler(self._box, places, report)
