import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch
from handmade import wrist

import sleepnet
from sleepnet.batch.model_server import stage_together
from sleepnet.inference.devices import PlacedNetwork, find_devices
from sleepnet.models.networks.base import SleepNet

WINDOWS = [np.random.default_rng(n).normal(0.5, 0.02, (n, 3, 900)).astype(np.float32) for n in (70, 9, 40)]
OLD_CARD = "CUDA error: no kernel image is available for execution on the device\nCUDA kernel errors might be..."


def on_the_route_of_a_gpu():
    network = sleepnet.load_model()
    network.stage_windows = partial(SleepNet.stage_windows, network)
    return network


def with_room_for(room):
    """`room["epochs"]` may change, and `room["taken"]` is the largest batch that has fitted."""
    network = on_the_route_of_a_gpu()
    front_end = network.front_end

    def limited(xyz_g):
        if len(xyz_g) > room["epochs"]:
            raise torch.OutOfMemoryError("CUDA out of memory")
        room["taken"] = max(room.get("taken", 0), len(xyz_g))
        return front_end(xyz_g)

    network.front_end = limited
    return PlacedNetwork(network, "cpu")


def test_the_batch_halves_until_it_fits_and_answers_stay_the_same():
    room = {"epochs": 20}
    answers = stage_together(with_room_for(room), [WINDOWS[:2], [], WINDOWS[2:]])
    assert 10 < room["taken"] <= 20
    assert [len(answer) for answer in answers] == [2, 0, 1]
    for window, staged in zip(WINDOWS, answers[0] + answers[2], strict=True):
        assert staged == pytest.approx(sleepnet.load_model().stage_windows([window])[0], abs=1e-3)


def test_what_never_fits_is_a_memory_error_and_the_batch_recovers():
    room = {"epochs": 0}
    placed = with_room_for(room)
    with pytest.raises(MemoryError, match="ran out"):
        placed.stage_windows(WINDOWS)
    room["epochs"] = 1000
    placed.stage_windows(WINDOWS)
    assert room["taken"] == sum(map(len, WINDOWS))


class Loud(SleepNet):
    """Multiplies an epoch's first sample by 10,000, which from 7 g is too much for float16."""

    kind = "loud"

    def __init__(self):
        super().__init__({}, n_classes=2)

    def encode(self, signal):
        return signal[:, 0, :1] @ torch.full((1, 2), 1e4)

    def classify(self, features, windows=()):
        return features.float() * torch.tensor([0, 1e-4])


def test_a_window_that_overflows_float16_is_done_again_in_float32():
    quiet, loud = (np.full((4, 3, 900), size_g, np.float32) for size_g in (1, 8))
    with torch.autocast("cpu", torch.float16):
        assert np.isnan(Loud().stage_windows([loud])[0]).all()
    placed = PlacedNetwork(Loud(), "cpu")
    placed.in_float16 = True
    staged = np.stack(placed.stage_windows([quiet, loud]))
    assert staged[:, 0, 1] == pytest.approx([1 / (1 + np.exp(-1)), 1 / (1 + np.exp(-8))], abs=1e-4)


def test_precision_float32_holds_on_cuda_too(monkeypatch):
    monkeypatch.setattr(Loud, "to", lambda network, device: network)
    assert [PlacedNetwork(Loud(), "cuda:0", name).in_float16 for name in ("auto", "float32")] == [True, False]


class Faltering:
    """Calls all rest sleep, but has no answer for ten minutes of it."""

    info = sleepnet.ModelInfo("faltering", ("wake", "sleep"), needs="raw", hash="1")

    def probabilities(self, recording, windows):
        chances = np.full((len(recording), 2), np.nan)
        chances[windows[0]] = 0, 1
        chances[60:80] = np.nan
        return chances


def test_a_models_nan_inside_a_window_is_never_wake():
    result = sleepnet.predict(wrist([("move", 15), ("rest", 90), ("move", 15)]), Faltering())
    stages, night = result.epochs["stage"], result.nights.iloc[0]
    assert set(stages[60:80]) == {"missing"} and set(stages[:20]) == {"wake"}
    assert (night["unstaged_min"], night["waso_min"]) == (10, 0)
    assert "no answer for 10 min" in str(result.summary)


@pytest.fixture
def cards(monkeypatch):
    """Stand-ins for NVIDIA's cards: append None for one that works, or else the error of its first operation."""
    faults, ones = [], torch.ones

    def ones_on(*shape, device):
        if device != "mps" and (fault := faults[torch.device(device).index]):
            raise RuntimeError(fault)
        return ones(*shape)

    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setattr("importlib.metadata.version", lambda _: "2.6.0")
    monkeypatch.setattr("ctypes.CDLL", lambda _: "the driver")
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: False)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: len(faults))
    monkeypatch.setattr(torch, "ones", ones_on)
    return faults


def test_devices_are_found_and_absent_ones_refused(cards):
    cards += [None, None]
    assert find_devices("auto") == find_devices("cuda") == ["cuda:0", "cuda:1"]
    assert find_devices("cuda:1") == ["cuda:1"]
    for absent in ("cuda:2", "mps"):
        with pytest.raises(sleepnet.SettingError, match="not available"):
            find_devices(absent)


def test_a_gpu_that_torch_cannot_use_is_passed_over_aloud_and_refused_by_name(cards):
    cards.append(OLD_CARD)
    said = []
    assert find_devices("auto", said.append) == ["cpu"]
    with pytest.raises(sleepnet.SettingError, match=r"cuda:0 \(CUDA error: no kernel image [^\n]*\). Use device=cpu"):
        find_devices("cuda")
    cards += [None, OLD_CARD]
    assert find_devices("auto", said.append, most=1) == ["cuda:1"]
    assert said[0].startswith("Running on the CPU") and "no kernel image" in said[0]
    assert said[1].startswith("Running on cuda:1") and "cuda:2" not in said[1]


def test_a_recording_is_staged_on_the_cpu_beside_a_gpu_that_cannot_be_used(cards, caplog):
    cards.append("The NVIDIA driver on your system is too old (found version 9010). Please update your GPU driver")
    night = wrist([("move", 5), ("rest", 70), ("move", 5)])
    assert sleepnet.predict(night).epochs.equals(sleepnet.predict(night, device="cpu").epochs)
    (said,) = caplog.messages
    assert said.endswith("cannot use cuda:0 (The NVIDIA driver on your system is too old (found version 9010)).")
    with pytest.raises(sleepnet.SettingError, match="too old"):
        sleepnet.predict(night, "vanhees", device="cuda")


def test_apples_gpu_is_taken_only_by_name(cards, monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    assert find_devices("mps") == ["mps"]
    monkeypatch.setitem(sys.modules, "torch", None)
    assert find_devices("auto") == ["cpu"]


@pytest.mark.skipif(Path("/dev/kfd").exists(), reason="such GPUs need no NVIDIA driver")
def test_torch_is_not_imported_to_look_for_a_gpu_that_has_no_driver(monkeypatch):
    def absent(name):
        raise OSError(name)

    monkeypatch.setattr("importlib.metadata.version", lambda _: "2.6.0")
    monkeypatch.setattr("ctypes.CDLL", absent)
    monkeypatch.setitem(sys.modules, "torch", None)
    assert find_devices("auto") == ["cpu"]
