"""Where tasks run: on this process's threads, on the caller's executor, or on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from fixedmargins._core._machine import usable_cores
from fixedmargins._core._parallel import map_blocks, resolve_n_jobs, wait_briefly
from fixedmargins.engine._dask import Cluster
from fixedmargins.engine._parcels import Manifest, NotReceived, Packer, in_order_of_unpacking, run_in_worker

Submit = Callable[[Any, bool], Future[Any]]  # an item, and whether to send the parcels with it


@dataclass
class _Pending:
    item: object
    future: Future[Any]

    @property
    def lacked_parcels(self) -> bool:
        return self.future.done() and isinstance(self.future.result(), NotReceived)


class Workers:
    """Runs ``function(item, **shared)`` for each item. Shared objects reach another process once."""

    def __init__(self, n_jobs: int, executor: Any = None) -> None:
        self.threads = resolve_n_jobs(n_jobs)
        self._cluster = Cluster(executor) if hasattr(executor, "get_executor") else None
        self._executor = executor.get_executor(pure=False) if self._cluster else executor
        if executor is not None and not isinstance(self._executor, Executor):
            raise TypeError(f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}.")
        self._packer = Packer(self._cluster.send if self._cluster else None)

    @property
    def remote(self) -> bool:
        return self._executor is not None

    @property
    def threads_per_task(self) -> int:
        """For tasks that run `in_turn`. An executor has its own way to use the cores."""
        return 1 if self.remote else self.threads

    @property
    def lanes(self) -> int:
        """The tasks that run at once."""
        return self._count_workers() if self.remote else self.threads

    def map(
        self, function: Callable[..., Any], items: Iterable[Any], *, in_turn: bool = False, **shared: object
    ) -> Generator[Any, None, None]:
        """Results in order. Items that use this process's threads themselves run `in_turn` when they run here."""
        if self._executor is None:
            yield from map_blocks(lambda item: function(item, **shared), items, 1 if in_turn else self.threads)
        elif isinstance(self._executor, ThreadPoolExecutor):
            yield from self._in_order(lambda item, _: self._executor.submit(function, item, **shared), items)
        else:
            parcels = {role: self._packer.parcel(role, content) for role, content in shared.items()}

            def submit(item: object, with_parcels: bool) -> Future[Any]:
                # Dask moves a future's data to a worker once, however many tasks name it.
                pickles = [parcel.pickled for parcel in in_order_of_unpacking(parcels) if with_parcels or self._cluster]
                return self._executor.submit(run_in_worker, function, item, Manifest.of(parcels), *pickles)

            yield from self._in_order(submit, items)

    def _in_order(self, submit: Submit, items: Iterable[Any]) -> Iterator[Any]:
        """The first task for each worker carries the parcels; a task that finds them missing is sent again."""
        n_workers = self._count_workers()
        pending: deque[_Pending] = deque()
        try:
            for position, item in enumerate(items):
                pending.append(_Pending(item, submit(item, position < n_workers)))
                if len(pending) > 4 * n_workers:
                    yield self._next_result(pending, submit)
            while pending:
                yield self._next_result(pending, submit)
        finally:
            for task in pending:
                task.future.cancel()

    def _next_result(self, pending: deque[_Pending], submit: Submit) -> Any:
        while not pending[0].future.done() or pending[0].lacked_parcels:
            for task in pending:
                if task.lacked_parcels:
                    task.future = submit(task.item, True)
            wait_briefly([pending[0].future, *(task.future for task in pending if not task.future.done())])
            if self._cluster:
                self._cluster.raise_if_stalled()
        return pending.popleft().future.result()

    def _count_workers(self) -> int:
        if self._cluster:
            return self._cluster.count_threads()
        return getattr(self._executor, "_max_workers", None) or usable_cores()
