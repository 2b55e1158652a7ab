"""Pieces of ticks in any order, against a plain list of who came first."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sleepnet import scratch
from sleepnet.io.recordings.sources import RawSource
from sleepnet.preprocessing import timeline
from sleepnet.recording import EPOCH_SAMPLES, RATE_HZ, Device

ORIGIN = 50_000_000 * EPOCH_SAMPLES
EPOCH_BYTES = 3 * 4 * EPOCH_SAMPLES


def laid(spans):
    """Each piece holds its own number on every axis."""
    line = timeline.Timeline(RawSource(name="pieces", device=Device("any", RATE_HZ), chunks=iter(())), max_days=1)
    for number, (first, ticks) in enumerate(spans, 1):
        line.count_samples((ORIGIN + first + np.arange(ticks)) / RATE_HZ)
        line.write(ORIGIN + first, np.full((3, ticks), number, np.float32))
    return line.finish()


@given(
    spans=st.lists(st.tuples(st.integers(0, 9000), st.integers(1800, 4000)), min_size=1, max_size=6),
    in_order=st.booleans(),
    epochs_in_memory=st.sampled_from([0, 3, 7, 100]),
)
def test_each_tick_is_that_of_the_first_piece_to_claim_it(spans, in_order, epochs_in_memory):
    spans = sorted(spans) if in_order else spans
    claimed = np.zeros(15 * EPOCH_SAMPLES)
    for number, (first, ticks) in reversed(list(enumerate(spans, 1))):
        claimed[first : first + ticks] = number
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scratch, "MOST_IN_MEMORY_BYTES", epochs_in_memory * EPOCH_BYTES)
        patch.setattr(scratch, "_BLOCK_BYTES", 2 * EPOCH_BYTES)
        patch.setattr(timeline, "_EPOCHS_AT_ONCE", 2)
        epochs = laid(spans)
    by_epoch, first = claimed.reshape(-1, EPOCH_SAMPLES), epochs.first - ORIGIN // EPOCH_SAMPLES
    wanted = by_epoch[first : first + len(epochs.xyz_g)]
    assert wanted.all(axis=1).sum() == by_epoch.all(axis=1).sum()
    for axis in range(3):
        np.testing.assert_array_equal(epochs.xyz_g[:, axis][wanted > 0], wanted[wanted > 0])


def test_a_short_recording_does_not_keep_the_room_of_a_long_one():
    xyz_g = laid([(0, 1000), (1000, 1700)]).xyz_g
    assert xyz_g.base.nbytes == xyz_g.nbytes == 3 * EPOCH_BYTES
