"""The level-by-level plan, and the prediction of its cost from the sizes of its graphs."""

import math

import gmpy2
import numpy as np

from fixedmargins.exact._protocols import Footprint, PartSampler, Places, Report, estimate_count_bits, log2_binomial
from fixedmargins.exact.levels._completions import Completions, Keep, RowReport
from fixedmargins.exact.levels._graph import GraphTooLarge
from fixedmargins.exact.levels._lattice import Lattice
from fixedmargins.exact.levels._lattice_sampler import LatticeSampler
from fixedmargins.exact.levels._pieces import pieces_wanted
from fixedmargins.exact.levels._sizes import BinomialSizes, PredictedMemory, RowSize, TableMemory
from fixedmargins.margins._margins import Margins, conjugate

_MOST_LEVELS = 2 * 10**7  # in all rows together
_MOST_STATES_SURVEYED = 10**12
_SURVEY_SECONDS = 0.2  # a survey predicted to take longer is replaced by interpolation

# Predicted nanoseconds on two cores. benchmarks/exact_frontier.py prints predictions beside measurements.
_NS_PER_FLOAT_TERM = 0.55
_NS_PER_WORD_TERM = 0.6
_NS_PER_OPERATION = 8.0
_NS_PER_INDEX_ENTRY = 3.0
_NS_PER_ROW_STATE = 4.0
_NS_PER_GRAPH_BYTE = 1.5
_NS_PER_ROW = 100_000.0
_NS_PER_BINOMIAL = 600.0
_NS_PER_STEP = 12.0  # of one draw, on one core


class LatticePlan:
    """Suits many columns with small sums. See the manual's account of the algorithms."""

    def __init__(self, margins: Margins, integer: bool) -> None:
        self._margins = margins
        self._integer = integer
        self._measured: dict[int, RowSize] = {}
        self._lattice: Lattice | None = None
        self._memory: PredictedMemory | None = None  # set with each footprint

    @property
    def lattice(self) -> Lattice:
        if self._lattice is None:
            self._lattice = Lattice(self._margins, self._integer)
        return self._lattice

    def screen(self) -> Footprint:
        levels = len(self._margins.rows) * int(self._margins.cols.max())
        if levels > _MOST_LEVELS:
            return Footprint.beyond(levels)
        # Even steps in rows and in ones both, as a few large rows may hold most of the cost.
        placed = np.cumsum(self._margins.rows)
        last = len(self._margins.rows) - 1
        by_ones = np.searchsorted(placed, placed[-1] * np.array([0.5, 0.25, 0.75, 0.9]))
        return self._measure([*by_ones.tolist(), last // 2, last // 4, 3 * last // 4, 0, last])

    def survey(self) -> Footprint:
        screened = self.screen()
        if not screened.measurable:
            return screened
        sizes = self._interpolated()
        nanoseconds = _NS_PER_GRAPH_BYTE * sizes.graph_bytes + _NS_PER_INDEX_ENTRY * sizes.index_size + _NS_PER_ROW
        if nanoseconds.sum() > 1e9 * _SURVEY_SECONDS or screened.states > _MOST_STATES_SURVEYED:
            return screened
        return self._measure(list(range(self.lattice.n_rows)), by_piece=True)

    def count(self, threads: int, report: Report) -> gmpy2.mpz:
        scratch_bytes = 8 * (self._widths() * self._interpolated().piece_two_levels).max()
        completions = Completions(self.lattice, exact=True)
        completions.compute(Keep.NOTHING, threads, self._by_row(report), scratch_bytes)
        return completions.total

    def sampler(self, places: Places, memory: float, threads: int, report: Report) -> PartSampler:
        assert self._memory is not None, "A plan is surveyed before it is used."
        return LatticeSampler(self.lattice, places, self._memory, memory, threads, self._by_row(report))

    def _by_row(self, report: Report) -> RowReport:
        states = self._interpolated().states
        return lambda row: report(states[row] / states.sum())

    def _measure(self, rows: list[int], by_piece: bool = False) -> Footprint:
        try:
            for i in rows:
                self._measured[i] = self._row_size(i, by_piece)
        except GraphTooLarge as error:
            levels = int(self.lattice.depths.sum())
            self._lattice = None  # frees its graphs
            return Footprint.beyond(max(error.states, levels))
        return self._footprint()

    def _row_size(self, i: int, by_piece: bool) -> RowSize:
        """With `by_piece`, a large row is cut up and measured. Otherwise its pieces are guessed."""
        size = self.lattice.measure(i, cautious=True)
        whole = self.lattice.whole_row(i)
        n_pieces = pieces_wanted(size.states)
        # Typically the largest piece is 1.8 times the mean, and each repeats half of the row's blocks.
        share = min(1, 1.8 / n_pieces)
        repeats = 1 + (n_pieces - 1) / 2
        guessed = RowSize(
            states=size.states,
            terms=size.terms,
            operations=size.operations * repeats,
            index_size=size.index_size * repeats,
            piece_states=size.states * share,
            piece_two_levels=size.two_levels * share,
            piece_index_size=size.index_size,
            pieces=n_pieces,
            old_states=whole.old.states,
            new_states=whole.new.states,
            graph_bytes=whole.new.nbytes * repeats,
        )
        if n_pieces == 1 or not by_piece:
            return guessed
        pieces = [piece.layout().measure() for piece in self.lattice.pieces(i)]
        return guessed._replace(
            states=sum(piece.states for piece in pieces),
            terms=sum(piece.terms for piece in pieces),
            operations=sum(piece.operations for piece in pieces),
            index_size=sum(piece.index_size for piece in pieces),
            piece_states=max(piece.states for piece in pieces),
            piece_two_levels=max(piece.two_levels for piece in pieces),
            piece_index_size=max(piece.index_size for piece in pieces),
            pieces=len(pieces),
        )

    def _interpolated(self) -> RowSize:
        """The size of every row, on a log scale between those that were measured."""
        known = sorted(self._measured)
        logs = np.log1p([self._measured[i] for i in known])
        rows = np.arange(self.lattice.n_rows)
        by_field = zip(RowSize._fields, logs.T, strict=True)
        return RowSize(**{field: np.expm1(np.interp(rows, known, values)) for field, values in by_field})

    def _footprint(self) -> Footprint:
        sizes = self._interpolated()
        widths = self._widths()
        binomials = self._binomial_sizes()

        # Nanoseconds: first what floats and exact counts both pay, then each row's arithmetic.
        overhead = _NS_PER_BINOMIAL * binomials.number * (1 + binomials.words / 20) + np.sum(
            _NS_PER_OPERATION * sizes.operations
            + _NS_PER_INDEX_ENTRY * sizes.index_size
            + _NS_PER_GRAPH_BYTE * sizes.graph_bytes
            + _NS_PER_ROW
        )
        between_rows = _NS_PER_ROW_STATE * (sizes.new_states + sizes.old_states * sizes.pieces)
        in_floats = _NS_PER_FLOAT_TERM * sizes.terms + between_rows
        per_word = _NS_PER_WORD_TERM * sizes.terms * binomials.words + between_rows
        choices = sizes.terms.sum() / sizes.states.sum()  # at a typical step of a walk

        fixed_bytes = sizes.graph_bytes.sum() + binomials.number * (56 + 16 * binomials.words)
        self._memory = PredictedMemory(
            floats=_table_memory(sizes, 1, fixed_bytes), exact=_table_memory(sizes, widths, fixed_bytes)
        )
        level_words = (widths * sizes.piece_two_levels).max()
        other_words = (widths * (sizes.old_states + sizes.new_states) + sizes.piece_index_size).max()
        return Footprint(
            states=round(sizes.states.sum()),
            count_seconds=1e-9 * (overhead + (per_word * widths).sum()),
            table_seconds=1e-9 * (overhead + in_floats.sum()),
            draw_seconds=1e-9 * _NS_PER_STEP * (self.lattice.depths.sum() * choices + self._margins.total / 2),
            count_memory=fixed_bytes + 8 * (level_words + other_words),
            table_memory=self._memory.floats.whole,
            least_table_memory=self._memory.floats.least,
        )

    def _binomial_sizes(self) -> BinomialSizes:
        ranges = self.lattice.taken_ranges(self._measured)
        by_group = np.maximum(ranges.most - ranges.least + 1, 0)
        group = int(np.searchsorted(np.cumsum(by_group), by_group.sum() / 2))  # of the median binomial
        taken = int(ranges.least[group] + ranges.most[group]) // 2
        bits = log2_binomial(group + taken if self._integer else group, taken)
        return BinomialSizes(number=int(by_group.sum()), words=max(1.0, bits / 64))

    def _widths(self) -> np.ndarray:
        """The predicted words in each row's counts."""
        lattice = self.lattice
        sums = self._margins.rows
        known = sorted(self._measured)
        if self._integer:
            whole = estimate_count_bits(sums, self._margins.cols, integer=True)
            bits = [whole * sums[:i].sum() / sums.sum() for i in known]
        else:  # the most even state has the most completions
            states = [lattice.most_even_state(i + 1) for i in known]
            bits = [
                estimate_count_bits(sums[i + 1 :], conjugate(state, int(state[0])), integer=False)
                for i, state in zip(known, states, strict=True)
            ]
        widths = [math.ceil((b + 1 + lattice.growth_bits(i)) / 64) for i, b in zip(known, bits, strict=True)]
        return np.interp(np.arange(lattice.n_rows), known, widths)


def _table_memory(sizes: RowSize, widths: np.ndarray | int, fixed_bytes: float) -> TableMemory:
    in_pieces = sizes.pieces > 1.5  # interpolated, so not whole; such a row also keeps its totals
    whole = np.sum(widths * (sizes.states + sizes.old_states * in_pieces) + sizes.index_size)
    least = np.sum(widths * sizes.old_states) + np.max(widths * sizes.piece_states + sizes.piece_index_size)
    return TableMemory(whole=fixed_bytes + 8 * whole, least=fixed_bytes + 8 * min(whole, least))
