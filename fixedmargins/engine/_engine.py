"""One pass over a sampler's draws. Blocks are reduced and dropped, so only the reducer's memory can grow."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fixedmargins._core._progress import Progress, fewer_draws
from fixedmargins._core._sampler import Sampler, batched
from fixedmargins._core._streams import Block, Stream
from fixedmargins.engine._reducer import Partial, Reducer
from fixedmargins.engine._workers import Workers

_BLOCKS_PER_REMOTE_TASK = 16  # a task should outweigh its round trip


@dataclass(frozen=True)
class Engine:
    sampler: Sampler
    n_draws: int
    workers: Workers

    def run(self, reducer: Reducer[Partial], stream: Stream, stage: str = "Sampling") -> Partial:
        """The same stream gives the same draws, to any reducer."""
        total = reducer.start(self.n_draws)
        blocks_per_task = self._blocks_per_task(reducer)
        in_turn = self.sampler.blocks_per_call > 1  # such a sampler uses the threads itself
        threads = self.workers.threads_per_task if in_turn else 1
        blocks = stream.blocks(self.n_draws, self.sampler.block_size)
        draws_per_task = blocks_per_task * self.sampler.block_size
        with Progress(self.n_draws, stage, remedy=fewer_draws(), lanes=1 if in_turn else self.workers.lanes) as bar:
            report = None if self.workers.remote else bar.advance
            tasks = (_Task(batch, threads, report) for batch in batched(blocks, blocks_per_task))
            partials = self.workers.map(_reduce, tasks, in_turn=in_turn, sampler=self.sampler, reducer=reducer)
            with contextlib.closing(partials):
                for start in range(0, self.n_draws, draws_per_task):
                    reducer.merge(total, next(partials))
                    if report is None:
                        bar.advance(min(draws_per_task, self.n_draws - start))
        return total

    def _blocks_per_task(self, reducer: Reducer[Any]) -> int:
        if reducer.draws_per_merge is not None:
            wanted = math.ceil(reducer.draws_per_merge / self.sampler.block_size)
        else:
            wanted = _BLOCKS_PER_REMOTE_TASK if self.workers.remote else 1
        return max(wanted, self.sampler.blocks_per_call)


@dataclass(frozen=True)
class _Task:
    blocks: list[Block]
    threads: int
    report: Callable[[int], None] | None  # the draws done, where it runs in this process


def _reduce(task: _Task, sampler: Sampler, reducer: Reducer[Partial]) -> Partial:
    partial = reducer.start(sum(block.size for block in task.blocks))
    for batch in batched(task.blocks, sampler.blocks_per_call):
        stacks = sampler.draw(batch, task.threads)
        for block in batch:  # each stack is dropped when done, with all that statistics derived from it
            reducer.update(partial, stacks.pop(0))
            if task.report:
                task.report(block.size)
    return partial
