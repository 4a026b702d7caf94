"""Run the sweep over every row, and hold what walks need: all levels, or only the states between rows."""

import enum
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import gmpy2
import numpy as np

from fixedmargins._core._parallel import ThreadPool, result_of
from fixedmargins.exact.bigint._big_integers import Words, from_words, gmp_routines, largest_bit_length, words_for_bits
from fixedmargins.exact.levels._arithmetic import Arithmetic, add_counts
from fixedmargins.exact.levels._lattice import Lattice, Piece, rounding_slack
from fixedmargins.exact.levels._row_layout import RowLayout
from fixedmargins.exact.levels._sweep import Sweep
from fixedmargins.margins._margins import Sums

_SMALLEST_EXPONENT = -900  # floats are scaled to start here: low, but clear of underflow in a draw
_SMALLEST_SCALE_EXPONENT = -1000  # the scale must itself be a float
_USE_VECTORS = True
_THREADED_WORDS = 50_000  # a smaller row is done before a second thread wakes

RowReport = Callable[[int], None]  # takes the row that was just finished


class Scratch:
    """The same memory again and again, as fresh pages cost more than the arithmetic done in them."""

    def __init__(self, expected_bytes: float = 0) -> None:
        self._words = np.empty(int(expected_bytes) // 8, np.uint64)

    def take(self, size: int) -> Words:
        if size > len(self._words):
            del self._words
            self._words = np.empty(size + size // 4, np.uint64)
        return self._words[:size]


class Arena:
    """Memory that is kept, cut from arrays large enough for the system to give them huge pages."""

    def __init__(self) -> None:
        self._free = np.empty(0, np.uint64)
        self._taken = 0

    def take(self, size: int) -> Words:
        self._taken += size
        if size > len(self._free):
            self._free = np.empty(max(size, min(8 * self._taken, 2**22)), np.uint64)
        words = self._free[:size]
        self._free = self._free[size:]
        return words


Memory = Scratch | Arena


class FloatRangeError(ArithmeticError):
    """The counts of one row lie further apart than floats can."""


class Keep(enum.Enum):
    LEVELS = enum.auto()  # walks then only read
    BETWEEN_ROWS = enum.auto()  # enough to rebuild a row's levels as walks pass
    NOTHING = enum.auto()  # only the count is wanted


class NumberFormat(NamedTuple):
    """How the values of one row are held."""

    width: int  # words that are sure to hold a count; 1 for floats
    exponent: int  # floats are multiplied by 2 to this power as they enter the row; 0 for counts


@dataclass(frozen=True)
class FilledPiece:
    """Level k of `layout` starts at ``values[offsets[k]]``, with `width` words for each state."""

    layout: RowLayout
    first_rank: int  # as in `Piece`
    values: Words
    offsets: Sums
    width: int


class Completions:
    """In how many ways each state can be completed: exactly, or as floats rounded up and scaled row by row.

    Floats are held as their bits, so arrays of values are words of shape (states, width) either way.
    """

    def __init__(self, lattice: Lattice, *, exact: bool) -> None:
        self._lattice = lattice
        self._exact = exact
        self._kept: dict[int, list[FilledPiece]] = {}  # by row
        self._before_row: dict[int, Words] = {}
        self._log2_scale = 0  # the sum of the rows' exponents
        self._at_end = np.ones((1, 1), np.uint64 if exact else np.float64).view(np.uint64)
        self._at_start = self._at_end

    @property
    def total(self) -> gmpy2.mpz:
        """The number of matrices, if the values are exact."""
        return from_words(self._at_start[0])

    @property
    def log_total(self) -> float:
        if self._exact:
            return math.log(int(self.total))
        return math.log(self._at_start.view(np.float64)[0, 0]) - self._log2_scale * math.log(2)

    def compute(self, keep: Keep, threads: int, report: RowReport, scratch_bytes: float = 0) -> None:
        """Sweep from the walk's last row to its first. A good guess at `scratch_bytes` saves growing it."""
        for_levels = Arena() if keep is Keep.LEVELS else Scratch(scratch_bytes)
        # Odd and even rows take turns, as each reads what the other wrote.
        for_totals = [Scratch(), Scratch()] if keep is Keep.NOTHING else [Arena()] * 2
        values = self._at_end
        for i in reversed(self._lattice.walk_order):
            values = self._sum_pieces(i, values, for_levels, for_totals[i % 2], threads)
            if keep is not Keep.NOTHING:
                self._before_row[i] = values
            report(i)
        self._at_start = values.copy()
        if not self._exact:
            _require_finite(values)

    def totals_over_pieces(self, i: int) -> Words | None:
        """The values before row i, or None if it is in one piece."""
        return self._before_row[i] if len(self._lattice.pieces(i)) > 1 else None

    def visit(self, i: int, cross: Callable[[FilledPiece], None], threads: int) -> None:
        """Hand each piece of row i to `cross`, rebuilding it if it was not kept."""
        if self._kept:
            for filled in self._kept[i]:
                cross(filled)
            return
        next_row = i + self._lattice.walk_order.step
        after = self._before_row.get(next_row, self._at_end)
        number_format = self._number_format(i, after)
        memory = Scratch()
        for piece in self._lattice.pieces(i):
            cross(self._fill(piece, after, number_format, memory, threads, all_levels=True))

    def _sum_pieces(self, i: int, after: Words, for_levels: Memory, for_totals: Memory, threads: int) -> Words:
        """The values before row i, from those after it."""
        number_format = self._number_format(i, after)
        self._log2_scale += number_format.exponent
        pieces = self._lattice.pieces(i)
        keeps_levels = isinstance(for_levels, Arena)
        shape = (pieces[0].old.states, number_format.width)
        for piece in pieces:
            filled = self._fill(piece, after, number_format, for_levels, threads, all_levels=keeps_levels)
            first_level = filled.values[: math.prod(shape)].reshape(shape)
            if keeps_levels:
                self._kept.setdefault(i, []).append(filled)
                if len(pieces) == 1:
                    return first_level
            if piece.first_rank == 0:
                totals = for_totals.take(first_level.size).reshape(shape)
                totals[...] = first_level
            elif self._exact:
                add_counts(totals, first_level)
            else:
                with np.errstate(over="ignore"):
                    totals.view(np.float64)[...] += first_level.view(np.float64)
            del filled, first_level  # the scratch memory may have to grow
        if not self._exact and len(pieces) > 1:
            # Each piece is rounded twice: in this sum, and up to whole units when a walk picks one.
            slack = max(rounding_slack(2 * len(pieces)), self._lattice.binomials.slack)
            with np.errstate(over="ignore"):
                totals.view(np.float64)[...] *= 1 + slack
        return totals

    def _number_format(self, i: int, after: Words) -> NumberFormat:
        if self._exact:
            bits = largest_bit_length(after) + self._lattice.growth_bits(i)
            return NumberFormat(width=words_for_bits(bits), exponent=0)
        _require_finite(after)
        smallest = after.min() or after[after > 0].min()  # floats sort as their bits do
        _, its_exponent = math.frexp(smallest.view(np.float64))
        return NumberFormat(width=1, exponent=max(_SMALLEST_EXPONENT - its_exponent, _SMALLEST_SCALE_EXPONENT))

    def _fill(
        self, piece: Piece, after: Words, number_format: NumberFormat, memory: Memory, threads: int, *, all_levels: bool
    ) -> FilledPiece:
        """Sweep one piece. Without `all_levels`, later levels are overwritten and only level 0 is of use."""
        layout = piece.layout()
        width = number_format.width
        words = width * np.array(layout.lay_out(), np.int64)
        if all_levels:
            size = words.sum()
            offsets = np.cumsum(words) - words
        else:  # even levels start the memory and odd levels end it, so that neighbours never overlap
            size = (words[1:] + words[:-1]).max()
            offsets = np.where(np.arange(len(words)) % 2, size - words, 0)
        values = memory.take(size)
        threads = threads if words.sum() >= _THREADED_WORDS else 1
        arithmetic = Arithmetic(self._lattice.binomials, self._exact, width, gmp_routines(), _USE_VECTORS)
        after_piece = after[piece.first_rank : piece.first_rank + piece.new.states]
        _run(Sweep(layout, arithmetic, after_piece, values, offsets, 2.0**number_format.exponent, threads), threads)
        return FilledPiece(layout, piece.first_rank, values, offsets, width)


def _run(sweep: Sweep, threads: int) -> None:
    """The calling thread works too, so that it sees Ctrl-C."""
    with ThreadPool(threads - 1) as pool:
        try:
            others = [pool.submit(sweep.work) for _ in range(threads - 1)]
            sweep.work()
            for other in others:
                result_of(other)
        finally:
            sweep.stop()
    if sweep.overflowed:
        raise OverflowError("A count outgrew its proven width. This is a bug in fixedmargins; please report it.")


def _require_finite(floats: Words) -> None:
    if not math.isfinite(floats.view(np.float64).max()):
        raise FloatRangeError
