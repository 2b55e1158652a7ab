"""Masks of epochs and their spans, which are rows of (start, stop) as `recording.runs` gives them."""

from __future__ import annotations

import numpy as np

from sleepnet.recording import runs


def lasting(mask: np.ndarray, epochs: float) -> np.ndarray:
    """`mask` without its runs of under `epochs`."""
    spans = runs(mask)
    return span_mask(spans[spans[:, 1] - spans[:, 0] >= epochs], len(mask))


def bridged(mask: np.ndarray, epochs: float) -> np.ndarray:
    """`mask` with the gaps between its runs filled, where they last up to `epochs`."""
    gaps = runs(mask).ravel()[1:-1].reshape(-1, 2)
    return mask | span_mask(gaps[gaps[:, 1] - gaps[:, 0] <= epochs], len(mask))


def span_mask(spans: np.ndarray, size: int) -> np.ndarray:
    steps = np.bincount(spans[:, 0], minlength=size + 1) - np.bincount(spans[:, 1], minlength=size + 1)
    return np.cumsum(steps[:size]) > 0


def share_within(mask: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """The share of each span in which `mask` holds. What lies beyond the recording counts against it."""
    totals = np.r_[0, np.cumsum(mask)][spans.clip(0, len(mask))]
    return np.asarray((totals[:, 1] - totals[:, 0]) / np.maximum(spans[:, 1] - spans[:, 0], 1))


def share_beside(mask: np.ndarray, spans: np.ndarray, reach: int) -> np.ndarray:
    """The shares of `mask` in the `reach` epochs before and after each span, as two columns."""
    before, after = spans[:, :1] + [-reach, 0], spans[:, 1:] + [0, reach]
    return np.column_stack([share_within(mask, before), share_within(mask, after)])


def mostly(mask: np.ndarray, epochs: float, share: float) -> np.ndarray:
    """The epochs at the centre of a window in which `mask` holds for over `share` of the time."""
    reach = int(epochs // 2)
    return share_within(mask, np.arange(len(mask))[:, None] + [-reach, reach + 1]) > share
