"""SleepNet at the size of Yuan et al.'s paper."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.utils import rnn

from sleepnet.models.checkpoint import Checkpoint
from sleepnet.models.networks.base import SleepNet, evaluating, restore
from sleepnet.models.networks.resnet import resnet
from sleepnet.models.networks.stepping import WINDOWS_AT_ONCE, step_together
from sleepnet.models.networks.winograd import WinogradResNet

_INPUT_GAIN, _LONGEST_MEMORY_EPOCHS = 3, 60
_HEAD_ROWS = 512  # at a time, so that their memory is used again


class PaperSleepNet(SleepNet):
    """A ResNet-17 V2 on each epoch, two BiLSTM layers over the window, and two dense layers.

    The defaults are the paper's (supplement 6.2). The authors' published file has `head_units=2048`.
    """

    kind = "paper"
    batch_epochs = 200

    def __init__(
        self,
        channels: Sequence[int] = (64, 128, 256, 512, 1024),
        lstm_units: int = 1024,
        head_units: int = 512,
        dropout: float = 0.0,
        n_classes: int = 5,
    ) -> None:
        sizes = {"channels": list(channels), "lstm_units": lstm_units, "head_units": head_units}
        super().__init__({**sizes, "dropout": dropout, "n_classes": n_classes}, n_classes)
        self.encoder, self.encoder_width = resnet(channels), channels[-1]
        self.lstm: nn.LSTM = nn.LSTM(self.encoder_width, lstm_units, num_layers=2, batch_first=True, bidirectional=True)
        self.head: nn.Sequential = nn.Sequential(
            *(nn.Linear(2 * lstm_units, head_units), nn.ReLU(), nn.Dropout(dropout)),
            *(nn.Linear(head_units, head_units), nn.ReLU(), nn.Dropout(dropout)),
            nn.Linear(head_units, n_classes),
        )
        if not self.lstm.weight_ih_l0.is_meta:
            self._start_with_context()

    @torch.no_grad()
    def _start_with_context(self) -> None:
        """One epoch says little, and torch's own first weights forget it within a minute and fade in every layer."""
        for of_input, _, bias, _ in self.lstm.all_weights:
            of_input.mul_(_INPUT_GAIN)
            admit, keep, *_ = bias.chunk(4)
            keep.uniform_(0, math.log(_LONGEST_MEMORY_EPOCHS))
            admit.copy_(-keep / 2)
        for dense in self.head[:-1].modules():
            if isinstance(dense, nn.Linear):
                nn.init.kaiming_normal_(dense.weight)

    def stage_windows(self, windows: Sequence[np.ndarray], batch_epochs: int | None = None) -> list[np.ndarray]:
        """As for every SleepNet. On a CPU it takes a faster route to the answers of `forward`."""
        if not self.logit_offsets.is_cpu:
            return super().stage_windows(windows, batch_epochs)
        return self._stage_on_cpu(windows, batch_epochs, in_16_bits=False)

    def stage_in_16_bits(self, windows: Sequence[np.ndarray], batch_epochs: int | None = None) -> list[np.ndarray]:
        """`stage_windows` on a CPU, with shorter numbers in the LSTM wherever they are faster."""
        return self._stage_on_cpu(windows, batch_epochs, in_16_bits=True)

    def _stage_on_cpu(
        self, windows: Sequence[np.ndarray], batch_epochs: int | None, in_16_bits: bool
    ) -> list[np.ndarray]:
        staged = [np.empty((0, len(self.info.classes)), np.float32) for _ in windows]
        waiting = sorted((i for i, window in enumerate(windows) if len(window)), key=lambda i: -len(windows[i]))
        with torch.inference_mode(), evaluating(self), torch.autocast("cpu", enabled=False):
            encoder = WinogradResNet(self.encoder)
            for first in range(0, len(waiting), WINDOWS_AT_ONCE):
                group = waiting[first : first + WINDOWS_AT_ONCE]
                staged_group = self._stage_together(encoder, [windows[i] for i in group], batch_epochs, in_16_bits)
                for position, chances in zip(group, staged_group, strict=True):
                    staged[position] = chances.numpy()
        return staged

    def _stage_together(
        self, encoder: WinogradResNet, windows: list[np.ndarray], batch_epochs: int | None, in_16_bits: bool
    ) -> list[Tensor]:
        most = batch_epochs or self.batch_epochs
        batches = [batch for window in windows for batch in np.array_split(window, math.ceil(len(window) / most))]
        with _threads_of_their_own() as threads:
            features = torch.from_numpy(np.concatenate(list(threads.map(encoder, batches))))
            by_window = list(features.split([len(window) for window in windows]))
            states = step_together(self.lstm, by_window, threads, in_16_bits)
        logits = torch.cat([self.head(rows) for rows in states.data.split(_HEAD_ROWS)]) + self.logit_offsets
        return list(rnn.unpack_sequence(rnn.PackedSequence(logits.softmax(1), states.batch_sizes)))


@contextmanager
def _threads_of_their_own() -> Iterator[Executor]:
    """Torch's threads, each with whole batches to itself. Sharing each multiplication, they would wait in between."""
    count = torch.get_num_threads()
    threads = ThreadPoolExecutor(count, initializer=_use_one_thread)
    try:
        yield threads
    finally:
        threads.shutdown(cancel_futures=True)
        torch.set_num_threads(count)


def _use_one_thread() -> None:
    torch.get_num_threads()  # a thread's first such call resets its count
    torch.set_num_threads(1)


def awaiting_weights(**config: Any) -> PaperSleepNet:
    """A network whose weights are unset, which spares drawing 60 million random numbers before loading."""
    with torch.device("meta"):
        network = PaperSleepNet(**config)
    # `to_empty` does the same, but takes over a second to import what it needs.
    unset = {name: torch.empty(meta.shape, dtype=meta.dtype) for name, meta in network.state_dict().items()}
    network.load_state_dict(unset, assign=True)
    return network


def from_checkpoint(checkpoint: Checkpoint) -> PaperSleepNet:
    return restore(awaiting_weights, checkpoint)
