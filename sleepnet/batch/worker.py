"""A child process that runs functions for its parent, and can be killed without harm to anything else.

`concurrent.futures` cannot serve: one dead process breaks its whole pool, a hung one cannot be
stopped, and Dask's workers may not start such pools at all. They also run the user's script again.
"""

from __future__ import annotations

import gc
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from sleepnet.errors import SleepnetError
from sleepnet.garbage import collect_seldom

Result = TypeVar("Result")
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class WorkerDied(Exception):
    pass


class Worker:
    def __init__(self, threads: int) -> None:
        limits = dict.fromkeys(_THREAD_VARIABLES, str(threads))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | limits | {"PYTHONPATH": os.pathsep.join(_import_path())},
            # Ctrl-C is for the parent, which then stops its workers. The second line is for Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, function: Callable[..., Result], *arguments: Any, timeout_s: float = math.inf) -> Result:
        """Run a function there, and raise its `SleepnetError` here.

        After `TimeoutError` or `WorkerDied`, this worker is gone.
        """
        assert self._process.stdin and self._process.stdout
        late = threading.Event()

        def expire() -> None:
            late.set()
            self.kill()

        timer = threading.Timer(min(timeout_s, threading.TIMEOUT_MAX), expire)
        timer.daemon = True
        timer.start()
        try:
            self._process.stdin.write(pickle.dumps((function, arguments)))
            self._process.stdin.flush()
            result: Result = pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.close()
            raise TimeoutError if late.is_set() else WorkerDied(f"exit status {self._process.returncode}") from None
        finally:
            timer.cancel()
        if isinstance(result, SleepnetError):
            raise result
        return result

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        with suppress(OSError, subprocess.TimeoutExpired):
            self._process.wait(timeout=5)
            for pipe in filter(None, (self._process.stdout, self._process.stdin)):
                pipe.close()


def _import_path() -> list[str]:
    """The parent's, and the place of this very package, which a notebook may have found in its working folder."""
    folders, home = [str(entry) for entry in sys.path if entry], str(Path(__file__).parents[2])
    return folders if home in folders else [home, *folders]


def _serve() -> None:
    # The pipes become private. What libraries print must not mix with the answers, and on Windows, loading
    # NumPy or SciPy hangs while another thread waits on standard input (numpy/numpy#24290).
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if not os.environ.get("SLEEPNET_DEBUG"):
        warnings.simplefilter("ignore")
    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        # The pipe closes when the parent ends, however it ends, so no worker outlives it.
        try:
            while requests.peek():
                calls.put(pickle.load(requests))
        except Exception:
            traceback.print_exc()
        finally:
            os._exit(1)

    collect_seldom()
    threading.Thread(target=listen, daemon=True).start()
    while True:
        function, arguments = calls.get()
        try:
            answer = function(*arguments)
        except SleepnetError as error:
            answer = error
        answers.write(pickle.dumps(answer))
        answers.flush()
        gc.collect(0)  # whatever cycles the call has left, which may hold a recording


if __name__ == "__main__":
    _serve()
