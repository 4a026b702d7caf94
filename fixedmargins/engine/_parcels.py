"""Objects that many tasks share. Each reaches a worker process once, and stays there until its job has ended.

A large array, such as distances, is a parcel of its own, however many others refer to it.
"""

import functools
import importlib
import io
import itertools
import os
import pickle
import threading
import time
import uuid
import weakref
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fixedmargins._core._machine import limited_to
from fixedmargins.engine._dask import share_of_worker

_ABANDONED_SECONDS = 300  # a client that has gone cannot say that its job has ended
_LARGE_ARRAY_BYTES = 10**6

_CLIENT = uuid.uuid4().hex
_serials = itertools.count()
_in_use: weakref.WeakValueDictionary[int, "Parcel"] = weakref.WeakValueDictionary()
_sending = threading.Lock()


class Parcel:
    """In use for as long as the client holds it. `pickled` is bytes, or on Dask a future of them."""

    def __init__(self, content: object, pickled: Any, arrays: Collection["Parcel"] = ()) -> None:
        self.content = content
        self.pickled = pickled
        self.arrays = arrays  # that it refers to
        with _sending:
            self.serial = next(_serials)
            _in_use[self.serial] = self


class Packer:
    """Makes the parcels of one job. `send` takes their bytes to a Dask cluster; without it they stay here."""

    def __init__(self, send: Callable[[bytes], Any] | None) -> None:
        self._send = send
        self._by_role: dict[str, Parcel] = {}
        self._arrays: weakref.WeakValueDictionary[int, Parcel] = weakref.WeakValueDictionary()

    def __reduce__(self) -> tuple[Any, ...]:
        # Options travel to workers with their own, empty, packer.
        return Packer, (None,)

    def parcel(self, role: str, content: object) -> Parcel:
        if role not in self._by_role or self._by_role[role].content is not content:
            self._by_role[role] = self._packed(content)
        return self._by_role[role]

    def _packed(self, content: object) -> Parcel:
        arrays = {}

        def serial_of(part: object) -> int | None:
            if (
                part is content
                or type(part) is not np.ndarray
                or part.nbytes < _LARGE_ARRAY_BYTES
                or part.dtype.hasobject
            ):
                return None
            parcel = self._arrays[id(part)] = self._arrays.get(id(part)) or self._packed(part)
            arrays[parcel.serial] = parcel
            return parcel.serial

        file = io.BytesIO()
        pickler = _pickler_class(for_dask=self._send is not None)(file)
        pickler.serial_of = serial_of
        try:
            pickler.dump(content)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            if self._send:
                raise
            raise TypeError(
                f"A function of yours cannot be sent to another process ({error}). Define it with `def` at the top "
                "level of a module, or use a Dask Client, which also sends lambdas."
            ) from None
        return Parcel(content, self._send(file.getvalue()) if self._send else file.getvalue(), list(arrays.values()))


@functools.cache
def _pickler_class(for_dask: bool) -> Any:
    base: Any = importlib.import_module("cloudpickle" if for_dask else "pickle").Pickler

    class Pickler(base):
        def persistent_id(self, part: object) -> int | None:
            return self.serial_of(part)

    return Pickler


def in_order_of_unpacking(parcels: dict[str, Parcel]) -> list[Parcel]:
    arrays = {array.serial: array for parcel in parcels.values() for array in parcel.arrays}
    return [*arrays.values(), *parcels.values()]


class Manifest(NamedTuple):
    """The parcels that a task needs, and the news of which others its client is still using."""

    client: str
    needed: list[int]  # serials, in the order of their pickles
    serials: dict[str, int]  # by role
    in_use: frozenset[int]
    first_unknown: int  # parcels from this serial on were made after the manifest

    @classmethod
    def of(cls, parcels: dict[str, Parcel]) -> "Manifest":
        serials = {role: parcel.serial for role, parcel in parcels.items()}
        needed = [parcel.serial for parcel in in_order_of_unpacking(parcels)]
        with _sending:
            return cls(f"{_CLIENT} {os.getpid()}", needed, serials, frozenset(_in_use), next(_serials))


class NotReceived:
    """A worker's answer to a task that needs a parcel which it has not been sent."""


@dataclass
class _Unpacked:
    content: object
    last_used: float


# In a worker process, by client and serial.
_unpacked: dict[tuple[str, int], _Unpacked] = {}
_receiving = threading.Lock()


def run_in_worker(function: Callable[..., Any], item: object, manifest: Manifest, *pickles: bytes) -> Any:
    with _receiving:
        _drop_ended(manifest)
        for position, serial in enumerate(manifest.needed):
            key = manifest.client, serial
            if key not in _unpacked:
                if not pickles:
                    return NotReceived()
                _unpacked[key] = _Unpacked(_unpack(pickles[position], manifest.client), 0)
            _unpacked[key].last_used = time.monotonic()
        shared = {role: _unpacked[manifest.client, serial].content for role, serial in manifest.serials.items()}
    with limited_to(share_of_worker()):
        return function(item, **shared)


def _unpack(pickled: bytes, client: str) -> object:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, serial: int) -> object:
            return _unpacked[client, serial].content

    try:
        with limited_to(share_of_worker()):
            return Unpickler(io.BytesIO(pickled)).load()
    except (AttributeError, ImportError) as error:
        raise TypeError(
            f"A worker cannot find a function of yours ({error}). Put it in a .py file that the workers can import, "
            "not in a notebook; or use a Dask Client, which sends a notebook's functions."
        ) from None


def _drop_ended(manifest: Manifest) -> None:
    for client, serial in list(_unpacked):
        if client == manifest.client:
            has_ended = serial < manifest.first_unknown and serial not in manifest.in_use
        else:
            has_ended = time.monotonic() - _unpacked[client, serial].last_used > _ABANDONED_SECONDS
        if has_ended:
            del _unpacked[client, serial]
