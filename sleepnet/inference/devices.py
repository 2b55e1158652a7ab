"""Running a network on a GPU or the CPU. The GPU branches have not been run on a GPU."""

from __future__ import annotations

import ctypes
import logging
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sleepnet.errors import SettingError
from sleepnet.models.windows import cut_windows, join_windows
from sleepnet.recording import Recording

if TYPE_CHECKING:
    from sleepnet.models.networks.base import SleepNet

PRECISIONS = ("auto", "float32")
_GPU_BATCH_EPOCHS = 2048
# Only CUDA's allocator has an error type of its own. The others are cuBLAS's and cuDNN's, then the CPU's.
_OUT_OF_MEMORY = re.compile("out of memory|ALLOC_FAILED|can't allocate memory|not enough memory")


class GpuMemoryError(MemoryError):
    pass


@cache
def _say_once(message: str) -> None:
    logging.getLogger("sleepnet").warning(message)


def check_device_name(device: str) -> None:
    if not re.fullmatch(r"auto|cpu|mps|cuda(:\d+)?", str(device)):
        raise SettingError(f"device={device} is no device. Choose from: auto, cpu, cuda, cuda:N, mps.")


def find_devices(device: str, say: Callable[[str], None] = _say_once, most: int | None = None) -> list[str]:
    """The working devices that `auto`, `cpu`, `cuda`, `cuda:N` or `mps` stands for, or the first `most` of them.

    `cuda` is every visible GPU, and `auto` is that or else the CPU. Apple's GPU is taken only by name.
    Trying a GPU makes this process hold some of its memory for good.
    """
    working: list[str] = []
    faults = []
    for name in counted_gpus(device):
        if len(working) == most:
            break
        if fault := _fault_of(name):
            faults.append(f"{name} ({fault})")
        else:
            working.append(name)
    if faults:
        trouble = f"cannot use {' or '.join(faults)}"
        if not working and device != "auto":
            raise _not_available(device, trouble)
        say(f"Running on {', '.join(working) or 'the CPU'}, as torch {metadata.version('torch')} {trouble}.")
    return working or ["cpu"]


def counted_gpus(device: str) -> list[str]:
    """The GPUs that `device` stands for, without trying them. One that is named and absent is an error."""
    check_device_name(device)
    if not may_use_gpu(device):
        return []
    import torch

    present = [f"cuda:{number}" for number in range(torch.cuda.device_count())]
    if device == "auto":
        return present
    if torch.backends.mps.is_available():
        present.append("mps")
    if chosen := [name for name in present if device in (name, name.partition(":")[0])]:
        return chosen
    raise _not_available(device, f"finds {', '.join(present) or 'no GPU'}")


def _not_available(device: str, trouble: str) -> SettingError:
    return SettingError(
        f"device={device} is not available: torch {metadata.version('torch')} {trouble}. "
        "Use device=cpu, or install a build of torch that supports your GPU and its driver."
    )


def may_use_gpu(device: str) -> bool:
    """False where that is known without importing torch, which takes as long as staging a week.

    On Linux, pip's default torch is built for CUDA, and finds no GPU without NVIDIA's driver.
    """
    if device != "auto":
        return device != "cpu"
    if sys.platform == "darwin" or metadata.version("torch").endswith("+cpu"):
        return False
    if Path("/dev/kfd").exists():  # AMD's GPUs, which torch also calls cuda
        return True
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def _fault_of(device: str) -> str | None:
    """Why a small operation fails there. torch also counts cards that are too old for it, or whose driver is."""
    import torch

    try:
        ones = torch.ones(1, 2, 2, device=device)
        torch.conv1d(ones @ ones, ones).item()  # each library has its own list of cards
    except Exception as error:  # RuntimeError, AssertionError or DeferredCudaCallError, by the cause
        return re.split(r"\n|\. ", str(error).strip())[0].rstrip(".") or type(error).__name__
    return None


class PlacedNetwork:
    """A network on a device, with batches that shrink to fit the memory that is free.

    The precision `auto` is float16 on CUDA, and on a CPU whatever 16-bit route the network offers.
    """

    def __init__(self, network: SleepNet, device: str, precision: str = "auto") -> None:
        self.info, self.device = network.info, device
        self.in_float16 = device.startswith("cuda") and precision == "auto"
        self.batch_epochs = network.batch_epochs if device == "cpu" else _GPU_BATCH_EPOCHS
        try:
            self._network = network.to(device)
        except RuntimeError as error:
            if not _OUT_OF_MEMORY.search(str(error)):
                raise
            raise SettingError(f"The network does not fit in the free memory of {device}. Use device=cpu.") from error
        self._stage = self._network.stage_windows
        if device == "cpu" and precision == "auto":
            self._stage = getattr(self._network, "stage_in_16_bits", self._stage)

    def probabilities(self, recording: Recording, windows: Sequence[slice]) -> np.ndarray:
        staged = self.stage_windows(cut_windows(recording, windows))
        return join_windows(recording, windows, staged, len(self.info.classes))

    def stage_windows(self, windows: Sequence[np.ndarray]) -> list[np.ndarray]:
        staged = self._within_memory(windows, self.in_float16)
        if self.in_float16:
            for position, chances in enumerate(staged):
                if not np.isfinite(chances).all():  # float16 ends at 65,504
                    staged[position] = self._within_memory([windows[position]], in_float16=False)[0]
        return staged

    def _within_memory(self, windows: Sequence[np.ndarray], in_float16: bool) -> list[np.ndarray]:
        """Every call starts with a full batch, as whatever took the memory may have given it back."""
        import torch

        batch_epochs = self.batch_epochs
        while batch_epochs:
            try:
                with torch.autocast(torch.device(self.device).type, torch.float16) if in_float16 else nullcontext():
                    return self._stage(windows, batch_epochs)
            except (RuntimeError, MemoryError) as error:
                if isinstance(error, RuntimeError) and not _OUT_OF_MEMORY.search(str(error)):
                    raise
            batch_epochs //= 2
            torch.cuda.empty_cache()
        lack = MemoryError if self.device == "cpu" else GpuMemoryError
        raise lack(f"the memory of {self.device} ran out, even for one epoch at a time")
