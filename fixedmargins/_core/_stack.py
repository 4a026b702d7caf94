"""A block of tables: what samplers give, and what statistics and reducers take.

Presences are packed: cell (i, j) is bit ``j % 64`` of word ``[i, j // 64]``, and spare bits are 0.
"""

import enum
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fixedmargins._core._bit_kernels import transpose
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

    def __init__(self, kind: Kind, stored: np.ndarray, n_cols: int, log_weights: np.ndarray | None = None) -> None:
        self.kind = kind
        self.n_rows = stored.shape[1]
        self.n_cols = n_cols
        self.log_weights = log_weights
        self._stored = stored  # presences as bits, amounts as cells
        self._derived: dict[Callable[[Stack], Any], Any] = {}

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
        """Of stacks without weights."""
        return cls(stacks[0].kind, np.concatenate([stack._stored for stack in stacks]), stacks[0].n_cols)

    def __len__(self) -> int:
        return len(self._stored)

    def __getitem__(self, which: slice | np.ndarray) -> "Stack":
        log_weights = None if self.log_weights is None else self.log_weights[which]
        return Stack(self.kind, self._stored[which], self.n_cols, log_weights)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_derived": {}}

    @property
    def bits(self) -> Bits:
        """The presences, packed along each row."""
        return self.presences._stored

    @property
    def presences(self) -> "Stack":
        return self if self.kind is Kind.PRESENCES else self.derived(_presences)

    @property
    def transposed(self) -> "Stack":
        return self.derived(Stack._transpose)

    def rows(self, which: np.ndarray) -> "Stack":
        return Stack(self.kind, np.ascontiguousarray(self._stored[:, which]), self.n_cols, self.log_weights)

    def with_rows_in(self, orders: np.ndarray) -> "Stack":
        """From a stack of one table: a copy for each of the `orders`, (tables, rows)."""
        return Stack(self.kind, np.take(self._stored[0], orders, axis=0), self.n_cols)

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

    def _transpose(self) -> "Stack":
        if self.kind is Kind.PRESENCES:
            stored = transpose(self._stored, self.n_cols)
        else:
            stored = np.ascontiguousarray(self._stored.transpose(0, 2, 1))
        return Stack(self.kind, stored, self.n_rows, self.log_weights)


def once_per_stack(compute: Callable[[Stack], Value]) -> Callable[[Stack], Value]:
    """Decorate a function whose result several statistics share."""

    @functools.wraps(compute)
    def remembered(stack: Stack) -> Value:
        return stack.derived(compute)

    return remembered


def _presences(amounts: Stack) -> Stack:
    return Stack.of_cells(Kind.PRESENCES, amounts.cells() > 0, amounts.log_weights)
