"""One process per device runs the network for all the workers, which only decode.

Each worker has one request open at most, so the queue ahead of a device is bounded by the workers.
The requests that are waiting are staged together, in batches that run across recordings.
"""

from __future__ import annotations

import faulthandler
import itertools
import queue
import secrets
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client, Connection, Listener
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sleepnet.batch.options import usable_cores
from sleepnet.batch.worker import Worker, WorkerDied
from sleepnet.errors import InputError, SettingError, SleepnetError
from sleepnet.inference.devices import PlacedNetwork, find_devices, may_use_gpu
from sleepnet.models.interface import ModelInfo
from sleepnet.models.loading import load_model
from sleepnet.models.windows import cut_windows, join_windows
from sleepnet.recording import Recording

_RESTART_WAIT_S = 120
_LONGEST_WATCH_S = 86_400
_ATTEMPTS = 2  # a recording that was only waiting beside the one that killed a server gets another turn


@dataclass
class ServedNetwork:
    """Stands in for the network inside a worker, and spreads its requests over the servers."""

    info: ModelInfo
    addresses: list[str]
    key: bytes

    def probabilities(self, recording: Recording, windows: Sequence[slice]) -> np.ndarray:
        for _ in range(_ATTEMPTS):
            with suppress(EOFError, OSError), self._connect() as server:
                server.send(cut_windows(recording, windows))
                answer = server.recv()
                if isinstance(answer, Exception):
                    raise answer
                return join_windows(recording, windows, answer, len(self.info.classes))
        raise InputError(recording.name, "the process that runs the network died", "Run again, or use device=cpu.")

    def _connect(self) -> Any:
        deadline_s = time.monotonic() + _RESTART_WAIT_S
        while True:
            try:
                return Client(secrets.choice(self.addresses), authkey=self.key)
            except (EOFError, OSError):
                if time.monotonic() > deadline_s:  # every other recording would wait as long, in vain
                    cause = "The process that runs the network died, and does not start again."
                    raise SettingError(f"{cause} Finished results are kept: run again, or use device=cpu.") from None
                time.sleep(0.2)


class _Server(NamedTuple):
    model: str | Path
    device: str
    precision: str
    address: str
    key: bytes


def devices_for_servers(device: str, say: Callable[[str], None]) -> list[str]:
    """`find_devices`, in a process that then ends: a GPU in exclusive mode admits only one process at a time."""
    if not may_use_gpu(device):
        return ["cpu"]
    with closing(Worker(1)) as worker:
        try:
            devices, remarks = worker.call(_find_devices, device)
        except WorkerDied as death:
            raise SettingError(f"torch crashed while trying the GPU ({death}). Use device=cpu.") from None
    for remark in remarks:
        say(remark)
    return devices


def _find_devices(device: str) -> tuple[list[str], list[str]]:
    remarks: list[str] = []
    return find_devices(device, remarks.append), remarks


@contextmanager
def serving(
    model: str | Path, devices: Sequence[str], timeout_s: float, precision: str = "auto"
) -> Iterator[ServedNetwork]:
    """Start a server on each device, and restart any that dies, for as long as the block runs."""
    key, stopping = secrets.token_bytes(32), threading.Event()
    workers = [Worker(usable_cores() if device == "cpu" else 1) for device in devices]

    def start(number: int) -> ModelInfo:
        try:
            return workers[number].call(_open, servers[number])
        except WorkerDied as death:
            cause = f"The network could not be started on {devices[number]} ({death})."
            raise SettingError(f"{cause} Use device=cpu model_server=false.") from None

    def keep_running(number: int) -> None:
        while not stopping.is_set():
            with suppress(WorkerDied, SleepnetError, ValueError):
                workers[number].call(_serve, servers[number], timeout_s)
            if not stopping.wait(0.2):
                workers[number].close()
                workers[number] = Worker(1)

    with tempfile.TemporaryDirectory() as private, ThreadPoolExecutor(len(devices)) as starting:
        stem = rf"\\.\pipe\sleepnet-{secrets.token_hex(8)}" if sys.platform == "win32" else f"{private}/server"
        addresses = [f"{stem}-{number}" for number in range(len(devices))]
        servers = [_Server(model, device, precision, at, key) for device, at in zip(devices, addresses, strict=True)]
        try:
            info, *_ = starting.map(start, range(len(devices)))
            for number in range(len(devices)):
                threading.Thread(target=keep_running, args=[number], daemon=True).start()
            yield ServedNetwork(info, addresses, key)
        finally:
            stopping.set()
            for worker in workers:
                worker.kill()


@cache
def _opened(server: _Server) -> tuple[PlacedNetwork, Listener]:
    network = PlacedNetwork(load_model(server.model), server.device, server.precision)  # type: ignore[arg-type]
    with suppress(OSError):
        Path(server.address).unlink()
    return network, Listener(server.address, backlog=256, authkey=server.key)


def _open(server: _Server) -> ModelInfo:
    """Do all that can fail at a server's start, so that it fails before any recording is read."""
    return _opened(server)[0].info


def _serve(server: _Server, timeout_s: float) -> None:
    network, listener = _opened(server)
    requests: queue.SimpleQueue[tuple[Connection, list[np.ndarray]]] = queue.SimpleQueue()

    def receive(worker: Connection) -> None:
        with suppress(EOFError, OSError):
            requests.put((worker, worker.recv()))

    def accept() -> None:
        while True:
            with suppress(EOFError, OSError, AuthenticationError):
                threading.Thread(target=receive, args=[listener.accept()], daemon=True).start()

    threading.Thread(target=accept, daemon=True).start()
    while True:
        waiting = [requests.get(), *(requests.get() for _ in range(requests.qsize()))]
        faulthandler.dump_traceback_later(min(timeout_s, _LONGEST_WATCH_S), exit=True)  # a hung device ends the process
        answers = stage_together(network, [windows for _, windows in waiting])
        faulthandler.cancel_dump_traceback_later()
        for (worker, _), answer in zip(waiting, answers, strict=True):
            with suppress(OSError), worker:
                worker.send(answer)


def stage_together(network: PlacedNetwork, requests: list[list[np.ndarray]]) -> list[list[np.ndarray] | MemoryError]:
    """Each request's probabilities. One that cannot fit in memory fails alone."""
    try:
        staged = iter(network.stage_windows([window for windows in requests for window in windows]))
    except MemoryError as error:
        return [error] if len(requests) == 1 else [stage_together(network, [windows])[0] for windows in requests]
    return [list(itertools.islice(staged, len(windows))) for windows in requests]
