"""A block of tables: what samplers give, and what statistics and reducers take.

Presences are packed: cell (i, j) is bit ``j % 64`` of word ``[i, j // 64]``, and spare bits are 0. Amounts are held as
cells, or as lists of the occupied ones. Any stack gives any of these forms on demand.
"""

import enum
import functools
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fixedmargins._core._bit_kernels import transpose
from fixedmargins._core._occupied import Occupied
from fixedmargins._core._parallel import raise_if_cancelled

Bits = NDArray[np.uint64]
Value = TypeVar("Value")
_CELLS_PER_CHUNK = 2**19


def words_for(n_cols: int) -> int:
    return max(1, -(-n_cols // 64))


def pack(matrices: np.ndarray) -> Bits:
    """Pack the last axis of an array of zeros and ones."""
    n_cols = matrices.shape[-1]
    packed = np.zeros((*matrices.shape[:-1], 8 * words_for(n_cols)), np.uint8)
    packed[..., : -(-n_cols // 8)] = np.packbits(matrices, axis=-1, bitorder="little")
    return packed.view("<u8").astype(np.uint64, copy=False)


def unpack(bits: Bits, n_cols: int) -> NDArray[np.uint8]:
    as_bytes = np.ascontiguousarray(bits, dtype="<u8").view(np.uint8)
    return np.unpackbits(as_bytes, axis=-1, count=n_cols, bitorder="little")


class Kind(enum.Enum):
    """What the cells of a table hold."""

    PRESENCES = enum.auto()
    AMOUNTS = enum.auto()


class Stack:
    """Tables of one shape, whose margins may differ. A stack never changes, and belongs to one thread at a time.

    `log_weights` is None when all tables count alike. Otherwise it has an entry for each table: -inf at a dead
    end, whose cells mean nothing.
    """

    def __init__(self, kind: Kind, stored: Any, n_cols: int, log_weights: np.ndarray | None = None) -> None:
        self.kind = kind
        self.n_cols = n_cols
        self.log_weights = log_weights
        self._stored = stored  # presences as bits, amounts as cells
        self._derived: dict[object, Any] = {}

    @classmethod
    def of_bits(cls, bits: Bits, n_cols: int) -> "Stack":
        return cls(Kind.PRESENCES, bits, n_cols)

    @classmethod
    def of_cells(cls, kind: Kind, cells: np.ndarray, log_weights: np.ndarray | None = None) -> "Stack":
        """`cells` has shape (tables, rows, columns)."""
        stored = pack(cells) if kind is Kind.PRESENCES else cells
        return cls(kind, stored, cells.shape[2], log_weights)

    @classmethod
    def joined(cls, stacks: Sequence["Stack"]) -> "Stack":
        """Of stacks without weights, that are held alike."""
        first = stacks[0]
        if isinstance(first, SparseStack):
            return SparseStack(Occupied.joined([stack.occupied for stack in stacks]), first.n_rows)
        return cls(first.kind, np.concatenate([stack._stored for stack in stacks]), first.n_cols)

    @classmethod
    def side_by_side(cls, stacks: Sequence["Stack"], places: Sequence[np.ndarray]) -> "Stack":
        """Each stack's columns go to its `places`. Their weights multiply."""
        order = np.argsort(np.concatenate(places))
        first = stacks[0]
        whole: Stack
        if first.kind is Kind.PRESENCES:
            columns = np.concatenate([stack.transposed.bits for stack in stacks], axis=1)
            whole = cls.of_bits(columns, first.n_rows).rows(order).transposed
        elif all(type(stack) is Stack for stack in stacks):
            cells = np.concatenate([stack.cells() for stack in stacks], axis=2)
            whole = cls.of_cells(first.kind, np.take(cells, order, axis=2))
        else:
            lists = Occupied.joined([stack.transposed.occupied for stack in stacks])
            ends = np.cumsum([len(first) * stack.n_cols for stack in stacks])
            numbers = [own.reshape(len(first), -1) for own in np.split(np.arange(ends[-1]), ends[:-1])]
            whole = SparseStack(lists.rows(np.hstack(numbers)[:, order].ravel()), len(order)).transposed
        log_weights = [stack.log_weights for stack in stacks if stack.log_weights is not None]
        whole.log_weights = np.sum(log_weights, axis=0) if log_weights else None
        return whole

    @property
    def n_rows(self) -> int:
        return self._stored.shape[1]

    def __len__(self) -> int:
        return len(self._stored)

    def __getitem__(self, which: slice | np.ndarray) -> "Stack":
        return Stack(self.kind, self._stored[which], self.n_cols, self._log_weights_of(which))

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_derived": {}}

    @property
    def bits(self) -> Bits:
        """The presences, packed along each row."""
        return self._packed() if self.kind is Kind.PRESENCES else self.presences.bits

    @property
    def presences(self) -> "Stack":
        return self if self.kind is Kind.PRESENCES else self._once(self._presences)

    @property
    def occupied(self) -> Occupied:
        """The rows of all tables, as lists."""
        return self._once(self._listed)

    @property
    def transposed(self) -> "Stack":
        # It remembers where it came from, but weakly, so that both go as soon as their block is done.
        if (origin := self._derived.get("origin", lambda: None)()) is not None:
            return origin
        transposed = self._once(self._transpose)
        transposed._derived.setdefault("origin", weakref.ref(self))  # noqa: SLF001
        return transposed

    def rows(self, which: np.ndarray) -> "Stack":
        return Stack(self.kind, np.ascontiguousarray(self._stored[:, which]), self.n_cols, self.log_weights)

    def cells(self) -> np.ndarray:
        """An array (tables, rows, columns), which the caller must not change."""
        return unpack(self._stored, self.n_cols) if self.kind is Kind.PRESENCES else self._stored

    def spans(self) -> Iterator[slice]:
        """Runs of tables whose cells are few enough to stay in cache."""
        step = max(1, _CELLS_PER_CHUNK // (self.n_rows * self.n_cols))
        for start in range(0, len(self), step):
            raise_if_cancelled()
            yield slice(start, start + step)

    def chunks(self, dtype: DTypeLike) -> Iterator[np.ndarray]:
        """A fresh copy of the cells of each span."""
        for span in self.spans():
            yield self[span].cells().astype(dtype, order="C")

    def derived(self, compute: Callable[["Stack"], Value]) -> Value:
        """``compute(self)``, worked out once."""
        if compute not in self._derived:
            self._derived[compute] = compute(self)
        return self._derived[compute]

    def _once(self, method: Callable[[], Value]) -> Value:
        if method.__name__ not in self._derived:
            self._derived[method.__name__] = method()
        return self._derived[method.__name__]

    def _log_weights_of(self, which: slice | np.ndarray) -> np.ndarray | None:
        return None if self.log_weights is None else self.log_weights[which]

    def _packed(self) -> Bits:
        return self._stored

    def _presences(self) -> "Stack":
        return Stack.of_cells(Kind.PRESENCES, self.cells() > 0, self.log_weights)

    def _listed(self) -> Occupied:
        if self.kind is Kind.PRESENCES:
            return Occupied.of_bits(self.bits, self.n_cols)
        lists = self.presences.occupied
        row_starts = self.n_cols * np.arange(len(lists.lengths), dtype=np.int64)
        amounts = np.take(self.cells(), np.repeat(row_starts, lists.lengths) + lists.places)
        wide = np.float64 if amounts.dtype.kind == "f" else np.int64
        return Occupied(lists.starts, lists.places, amounts.astype(wide, copy=False), self.n_cols)

    def _transpose(self) -> "Stack":
        if self.kind is Kind.PRESENCES:
            stored = transpose(self._stored, self.n_cols)
        else:
            stored = np.ascontiguousarray(self._stored.transpose(0, 2, 1))
        return Stack(self.kind, stored, self.n_rows, self.log_weights)


class SparseStack(Stack):
    """Amounts, held as lists."""

    def __init__(self, occupied: Occupied, n_rows: int, log_weights: np.ndarray | None = None) -> None:
        super().__init__(Kind.AMOUNTS, occupied, occupied.n_cols, log_weights)
        self._n_rows = n_rows

    @property
    def n_rows(self) -> int:
        return self._n_rows

    def __len__(self) -> int:
        return (len(self._stored.starts) - 1) // self.n_rows

    def __getitem__(self, which: slice | np.ndarray) -> Stack:
        return SparseStack(
            self._stored.rows(self._row_numbers()[which].ravel()), self.n_rows, self._log_weights_of(which)
        )

    def rows(self, which: np.ndarray) -> Stack:
        numbers = self._row_numbers()[:, which]
        return SparseStack(self._stored.rows(numbers.ravel()), numbers.shape[1], self.log_weights)

    def cells(self) -> np.ndarray:
        return self._stored.cells().reshape(len(self), self.n_rows, self.n_cols)

    def _row_numbers(self) -> np.ndarray:
        return np.arange(len(self) * self.n_rows).reshape(len(self), self.n_rows)

    def _presences(self) -> Stack:
        bits = self._stored.bits()
        return Stack(Kind.PRESENCES, bits.reshape(len(self), self.n_rows, bits.shape[1]), self.n_cols, self.log_weights)

    def _listed(self) -> Occupied:
        return self._stored

    def _transpose(self) -> Stack:
        return SparseStack(self._stored.transposed(self.n_rows), self.n_cols, self.log_weights)


class Relabelled(Stack):
    """One table under many orders of its names: row i of table k is the table's row ``orders[k, i]``.

    A statistic of side data reads `table` and `orders`, and no row moves. Any other gets the moved rows.
    """

    def __init__(self, table: Stack, orders: np.ndarray) -> None:
        super().__init__(table.kind, orders, table.n_cols)
        self.table = table
        self.orders = orders

    def __getitem__(self, which: slice | np.ndarray) -> Stack:
        return Relabelled(self.table, self.orders[which])

    def rows(self, which: np.ndarray) -> Stack:
        return self.derived(_moved).rows(which)

    def cells(self) -> np.ndarray:
        return np.take(self.table.cells()[0], self.orders, axis=0)

    def _packed(self) -> Bits:
        return self.derived(_moved).bits

    def _presences(self) -> Stack:
        return Relabelled(self.table.presences, self.orders)

    def _listed(self) -> Occupied:
        return self.derived(_moved).occupied

    def _transpose(self) -> Stack:
        return self.derived(_moved).transposed


def _moved(stack: Any) -> Stack:
    if stack.kind is Kind.PRESENCES:
        return Stack.of_bits(np.take(stack.table.bits[0], stack.orders, axis=0), stack.n_cols)
    return SparseStack(stack.table.occupied.rows(stack.orders.ravel()), stack.n_rows)


def once_per_stack(compute: Callable[[Stack], Value]) -> Callable[[Stack], Value]:
    """Decorate a function whose result several statistics share."""

    @functools.wraps(compute)
    def remembered(stack: Stack) -> Value:
        return stack.derived(compute)

    return remembered
