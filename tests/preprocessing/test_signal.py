"""Resampling, clipping and calibration."""

import numpy as np
import pytest
from handmade import table, wrist
from hypothesis import given
from hypothesis import strategies as st

from sleepnet import InputError
from sleepnet.preprocessing.loading import load_recording
from sleepnet.preprocessing.resampling import Resampler


def wave(frequency_hz, rate_hz, seconds=120):
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    return np.column_stack([0.5 * np.sin(2 * np.pi * frequency_hz * time_s), 0 * time_s, 1 + 0 * time_s])


@pytest.mark.parametrize("rate_hz", [12.5, 25, 30, 50, 85.7, 100, 200])
def test_slow_movement_is_the_same_at_any_rate(rate_hz):
    recording = load_recording(table(wave(2, rate_hz), rate_hz=rate_hz))
    assert recording.xyz_g.shape == (4, 3, 900)
    assert recording.xyz_g[1, 0] == pytest.approx(wave(2, 30, 30)[:, 0], abs=0.004)


@pytest.mark.parametrize("frequency_hz", [21, 29, 40])
def test_fast_vibration_does_not_fold_into_slow_movement(frequency_hz):
    assert np.abs(load_recording(table(wave(frequency_hz, 100), rate_hz=100)).xyz_g[1, 0]).max() < 0.005


@given(st.lists(st.integers(1, 599), max_size=12, unique=True), st.sampled_from([10, 30, 100]))
def test_chunking_changes_nothing(cuts, rate_hz):
    time_s = 1.7e9 + np.arange(600) / (rate_hz * 0.99)
    xyz_g = np.random.default_rng(0).standard_normal((600, 3), np.float32)

    def resample(cuts):
        resampler = Resampler(rate_hz)
        pieces = zip(np.split(time_s, cuts), np.split(xyz_g, cuts), strict=True)
        parts = [part for piece in pieces for part in resampler.push(*piece)] + list(resampler.flush())
        return parts[0][0], np.hstack([ticks for _, ticks in parts])

    whole, chunked = resample([]), resample(sorted(cuts))
    assert whole[0] == chunked[0]
    assert np.array_equal(whole[1], chunked[1])


def test_epochs_start_on_half_minutes_and_are_clipped():
    xyz_g = wave(0, 30, 600)
    xyz_g[3000:3300, 0] = 7
    recording = load_recording(table(xyz_g, "2024-01-01 10:00:17", 30))
    assert (str(recording.start), len(recording), recording.missing.any()) == ("2024-01-01 10:00:30", 19, False)
    assert recording.xyz_g.max() == 3


def test_a_planted_miscalibration_is_recovered():
    samples = wrist([("still", 0.5)] * 200)
    samples[["x", "y", "z"]] = samples[["x", "y", "z"]] / [1.03, 0.97, 1.0] - [0.04, -0.02, 0.06]
    recording = load_recording(samples)
    calibration = recording.quality.calibration
    assert calibration.scale == pytest.approx([1.03, 0.97, 1.0], abs=0.002)
    assert calibration.offset_g == pytest.approx([0.04, -0.02, 0.06], abs=0.002)
    assert np.median(np.linalg.norm(recording.xyz_g, axis=1)) == pytest.approx(1, abs=0.001)
    assert not recording.quality.flags


def test_calibration_agrees_with_ggir_on_the_wrist_day(shared):
    calibration = load_recording(shared / "data/wrist/wrist_20h_30hz.parquet").quality.calibration
    assert calibration.scale == pytest.approx([0.9880, 0.9919, 0.9824], abs=0.01)
    assert calibration.offset_g == pytest.approx([-0.0196, 0.0507, -0.0016], abs=0.005)
    assert (calibration.error_before_mg, calibration.error_after_mg) == pytest.approx((22.9, 3.9), abs=0.5)


def test_calibration_is_skipped_and_recorded_with_one_posture():
    quality = load_recording(table(wave(0, 10) * 1.05)).quality
    assert "too few postures" in quality.calibration.skipped
    assert quality.flags == ["not_calibrated", "poor_calibration"]


def test_a_mean_over_200_mg_is_flagged():
    assert "high_mean_acceleration" in load_recording(table(wave(1, 30) * [3, 1, 1], rate_hz=30)).quality.flags


def test_times_in_too_fine_a_unit_are_refused():
    with pytest.raises(InputError, match=r"100,000 Hz.*unit of its times"):
        load_recording(table(wave(0, 100, 60), rate_hz=100_000))


def test_summaries_at_1_hz_are_refused():
    with pytest.raises(InputError, match=r"at least 10 Hz.*model=hmm"):
        load_recording(table(wave(0, 1, 600), rate_hz=1))
