"""A wide BiLSTM's inference on a CPU, for a few windows that step together.

Each step reads all of a direction's weights, so windows share that cost, and each direction has its own thread.
"""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial
from itertools import accumulate, pairwise

import torch
from torch import Tensor, nn
from torch.nn.utils import rnn

from sleepnet.models.networks.products import FEW_ROWS, for_few_rows, for_many_rows

WINDOWS_AT_ONCE = FEW_ROWS
_STEPS_AT_ONCE = 48  # whose inputs are multiplied together


def step_together(lstm: nn.LSTM, windows: list[Tensor], threads: Executor, in_16_bits: bool) -> rnn.PackedSequence:
    """What `lstm` gives for the packed features of up to `WINDOWS_AT_ONCE` windows, the longest first."""
    packed = rnn.pack_sequence(windows)
    steps = [slice(*rows) for rows in pairwise(accumulate(packed.batch_sizes.tolist(), initial=0))]
    signal = packed.data
    for layer in range(lstm.num_layers):
        states = torch.empty(len(signal), 2 * lstm.hidden_size)
        weights = lstm.all_weights[2 * layer : 2 * layer + 2]
        list(threads.map(partial(_one_way, signal, in_16_bits), weights, (steps, steps[::-1]), states.chunk(2, dim=1)))
        signal = states
    return rnn.PackedSequence(signal, packed.batch_sizes)


@torch.inference_mode()
def _one_way(signal: Tensor, in_16_bits: bool, weights: list[Tensor], steps: list[slice], states: Tensor) -> None:
    input_weight, state_weight, input_bias, state_bias = (weight.detach().float() for weight in weights)
    of_input, of_state = for_many_rows(input_weight, in_16_bits), for_few_rows(state_weight, in_16_bits)
    hidden, cells = torch.zeros(2, WINDOWS_AT_ONCE, states.shape[1])
    for first in range(0, len(steps), _STEPS_AT_ONCE):
        some = steps[first : first + _STEPS_AT_ONCE]
        start, stop = min(rows.start for rows in some), max(rows.stop for rows in some)
        inputs = (input_bias + state_bias).repeat(stop - start, 1)
        of_input.add_to(inputs.numpy(), signal[start:stop].numpy())
        for rows in some:
            gates = inputs[rows.start - start : rows.stop - start]
            own_hidden, own_cells = hidden[: len(gates)], cells[: len(gates)]
            of_state.add_to(gates.numpy(), hidden.numpy())
            admit, keep, candidate, show = gates.chunk(4, dim=1)
            own_cells.mul_(keep.sigmoid()).addcmul_(admit.sigmoid(), candidate.tanh())
            states[rows] = torch.mul(show.sigmoid(), own_cells.tanh(), out=own_hidden)
