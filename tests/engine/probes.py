"""Statistics and a null model that worker processes can import."""

import contextlib
import os

import fixedmargins as fm


class Probe:
    """Notes each process that unpickles it. With `die_at_call`, the first worker to get that far exits."""

    def __init__(self, folder, die_at_call=None):
        self.folder, self.die_at_call, self.calls = folder, die_at_call, 0

    def __setstate__(self, state):
        self.__dict__.update(state)
        with open(self.folder / "arrivals", "a") as file:
            print(os.getpid(), file=file)

    def __call__(self, stack):
        self.calls += 1
        if self.calls == self.die_at_call:
            with contextlib.suppress(FileExistsError):
                (self.folder / "died").touch(exist_ok=False)
                os._exit(1)
        return (stack[:, 0] * stack[:, 3]).sum(axis=1)


def shuffled(table, rng):
    """A null model that a worker can import."""
    return rng.permuted(table, axis=1)


@fm.vectorized
def corners(stack):
    return stack[:, 0, 0]


@fm.labelled
def corner(frame):
    return frame.iloc[0, 0]
