"""What is particular to a Dask cluster: its workers have limits of their own, and pause near them."""

import math
import sys
import time
from typing import Any

from fixedmargins._core._errors import TooLargeError
from fixedmargins._core._machine import Share, resident_memory

_USABLE_FRACTION = 0.75  # by default, Dask pauses a worker at 0.8 of its limit
_BYTES_PER_PIECE = 4 * 10**6  # Dask warns of a task above 10 MB
_CHECK_SECONDS = 2.0
_PAUSED_CHECKS = 5  # in a row; a worker that can spill data to disk soon resumes


def share_of_worker() -> Share:
    """In a process pool a task has one core, as the pool has the others."""
    try:
        worker = sys.modules["distributed"].get_worker()
    except (KeyError, ValueError):
        return Share(cores=1)
    limit = worker.memory_manager.memory_limit or math.inf
    return Share(max(0, _USABLE_FRACTION * limit - resident_memory()), worker.state.nthreads)


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._checked_at = time.monotonic()
        self._n_paused_checks = 0

    def count_threads(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def send(self, pickled: bytes) -> Any:
        """The result of a task, unlike scattered data, comes back if the workers that hold it die."""
        starts = range(0, len(pickled), _BYTES_PER_PIECE)
        pieces = [self._client.submit(bytes, pickled[start : start + _BYTES_PER_PIECE], pure=False) for start in starts]
        return pieces[0] if len(pieces) == 1 else self._client.submit(_joined, pieces, pure=False)

    def raise_if_stalled(self) -> None:
        """Called while waiting. A cluster with no workers yet is not stalled: they may be in a queue."""
        if time.monotonic() - self._checked_at < _CHECK_SECONDS:
            return
        self._checked_at = time.monotonic()
        # A lambda travels whole, so the scheduler does not need this package.
        statuses = self._client.run_on_scheduler(
            lambda dask_scheduler: {worker.status.name for worker in dask_scheduler.workers.values()}
        )
        self._n_paused_checks = self._n_paused_checks + 1 if statuses == {"paused"} else 0
        if self._n_paused_checks >= _PAUSED_CHECKS:
            raise TooLargeError(
                "Every Dask worker has paused for lack of memory, so the work cannot finish. "
                "Start the cluster with a higher memory_limit, or with fewer workers."
            )


def _joined(pieces: list[bytes]) -> bytes:
    return b"".join(pieces)
