"""How often the fast CPU routes of a network in the paper's layout choose the stage of torch's own layers.

    python benchmarks/agreement.py runs/narrow nights/*.parquet

Give trained weights and real recordings. Every route is tried, whether or not it is fast on this processor.
"""

from __future__ import annotations

import sys
from unittest.mock import Mock, patch

import numpy as np

import sleepnet
from sleepnet.inference.staging import locate
from sleepnet.models.networks import products
from sleepnet.models.networks.base import SleepNet
from sleepnet.models.networks.paper import PaperSleepNet
from sleepnet.models.windows import cut_windows
from sleepnet.preprocessing.loading import load_recording


def stages(chances: np.ndarray) -> np.ndarray:
    """Wake, NREM or REM, from five classes."""
    return np.add.reduceat(chances, [0, 1, 4], axis=1).argmax(1)


def main(model: str, *files: str) -> None:
    network, windows = sleepnet.load_model(model), []
    if not isinstance(network, PaperSleepNet):
        raise SystemExit(f"{model} is not in the paper's layout.")
    for recording in map(load_recording, files):
        windows += cut_windows(recording, locate(recording, recording.name).bed.windows)
    plain = np.vstack(SleepNet.stage_windows(network, windows))
    print(f"{len(plain):,} epochs\n\n| Route | Same stage, % | Largest change of a probability |\n|---|---:|---:|")
    for route, stage, in_bfloat16 in (
        ("float32", network.stage_windows, False),
        ("int16", network.stage_in_16_bits, False),
        ("int16 and bfloat16", network.stage_in_16_bits, True),
    ):
        with patch.multiple(products, has_fast_bfloat16=Mock(return_value=in_bfloat16), has_avx2_alone=lambda: True):
            fast = np.vstack(stage(windows))
        print(f"| {route} | {100 * np.mean(stages(fast) == stages(plain)):.2f} | {np.abs(fast - plain).max():.1g} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
