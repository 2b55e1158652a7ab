import runpy

import numpy as np
import pandas as pd
import pytest
import torch
from handmade import wrist
from hypothesis import given
from hypothesis import strategies as st

import sleepnet
from sleepnet.errors import CheckpointError
from sleepnet.models.loading import load_model, model_identity
from sleepnet.models.networks import products
from sleepnet.models.networks.integer_product import IntegerProduct
from sleepnet.models.networks.paper import PaperSleepNet, awaiting_weights
from sleepnet.models.networks.published import load_published_encoder
from sleepnet.training.engine import limited_threads

TINY = {"channels": (8, 8, 16, 16, 24), "lstm_units": 8, "head_units": 8}


@pytest.fixture(scope="module")
def stand_in(shared, tmp_path_factory):
    tool, path = runpy.run_path(shared / "tools/published_stand_in.py"), tmp_path_factory.mktemp("mdl") / "stand_in.mdl"
    torch.save(tool["state_dict"](), path)
    yield load_model(path), tool["probe"](), pd.read_csv(shared / "reference/published_logits.csv").to_numpy()
    path.unlink()


def encoder_file(network, path, **how):
    """As the authors saved theirs: wrapped for many GPUs, and with the tasks' heads."""
    weights = {f"module.feature_extractor.{name}": tensor for name, tensor in network.encoder.state_dict().items()}
    torch.save(weights | {"module.aot_h.linear1.weight": torch.ones(2, 24)}, path, **how)
    return path


def test_the_published_layout_gives_the_reference_logits(stand_in):
    network, probe, reference = stand_in
    with torch.inference_mode():
        logits = network(torch.from_numpy(probe)[None])[0]
    np.testing.assert_allclose(logits, reference, atol=1e-3)
    assert (network.info.name, round(sum(p.numel() for p in network.parameters()) / 1e6, 1)) == ("stand_in", 60.8)


def test_so_does_the_fast_path(stand_in):
    network, probe, reference = stand_in
    np.testing.assert_allclose(network.stage_windows([probe])[0], torch.tensor(reference).softmax(1), atol=1e-4)


@pytest.mark.parametrize("in_bfloat16", [False, True])
def test_and_so_does_the_one_in_16_bits(stand_in, monkeypatch, in_bfloat16):
    network, probe, reference = stand_in
    monkeypatch.setattr(products, "has_fast_bfloat16", lambda: in_bfloat16)
    monkeypatch.setattr(products, "has_avx2_alone", lambda: True)
    np.testing.assert_allclose(network.stage_in_16_bits([probe])[0], torch.tensor(reference).softmax(1), atol=0.01)


@given(st.integers(1, 20), st.integers(1, 70), st.integers(1, 3000), st.sampled_from([0, 1e-6, 1, 1e6]), st.booleans())
def test_the_integer_product_is_near_the_exact_one_and_never_overflows(count, width, terms, scale, all_alike):
    rng = np.random.default_rng(terms)
    rows, weight = (np.ones((n, terms)) if all_alike else rng.normal(size=(n, terms)) for n in (count, width))
    rows, out = rows * scale, np.zeros((count, width), np.float32)
    IntegerProduct(weight.astype(np.float32)).add_to(out, rows.astype(np.float32))
    largest = np.outer(np.linalg.norm(rows, axis=1), np.linalg.norm(weight, axis=1))
    assert (np.abs(out - rows @ weight.T) <= (2e-3 if all_alike else 1e-4) * largest).all()


def test_a_row_that_is_no_number_stays_so_in_integers():
    rows, out = np.array([[1, 2], [np.nan, 1], [np.inf, 1]], np.float32), np.ones((3, 1), np.float32)
    IntegerProduct(np.array([[3, 4]], np.float32)).add_to(out, rows)
    assert out[0, 0] == pytest.approx(12, abs=1e-3) and not np.isfinite(out[1:]).any()


def test_precision_float32_keeps_every_digit_where_bfloat16_is_fast(tmp_path, monkeypatch):
    torch.manual_seed(0)
    PaperSleepNet(**TINY).save(tmp_path / "tiny")
    monkeypatch.setattr(products, "has_fast_bfloat16", lambda: True)
    samples = wrist([("move", 30), ("rest", 90), ("move", 30)])
    loaded = sleepnet.predict(samples, load_model(tmp_path / "tiny"))
    quick, exact = (sleepnet.predict(samples, tmp_path / "tiny", precision=name) for name in ("auto", "float32"))
    pd.testing.assert_frame_equal(exact.epochs, loaded.epochs, check_exact=True)
    assert 0 < (quick.epochs["p_wake"] - exact.epochs["p_wake"]).abs().max() < 0.01
    assert exact.summary["settings"] == quick.summary["settings"] | {"precision": "float32"}
    with pytest.raises(sleepnet.SettingError, match="precision=half must be auto or float32"):
        sleepnet.predict(samples, precision="half")


def test_the_fast_path_keeps_windows_apart_and_follows_the_weights():
    torch.manual_seed(0)
    network = PaperSleepNet(**TINY, dropout=0.5)
    windows = [torch.randn(epochs, 3, 900).numpy() for epochs in (3, 0, 11, 1, 7, 2, 2, 5, 4, 60)]
    windows[2][3:8] = windows[2][3]  # as in a device's idle sleep
    for _ in range(2):
        with torch.no_grad():
            network.train()(torch.randn(1, 4, 3, 900))  # moves the batch norms' statistics
            for weights in (*network.parameters(), network.logit_offsets):
                weights += 0.2 * torch.randn_like(weights)
        with limited_threads(2):
            staged = network.stage_windows(windows, batch_epochs=8)
            assert torch.get_num_threads() == 2
        assert network.training and staged[1].shape == (0, 5)
        for window, fast in zip(windows, staged, strict=True):
            if len(window):
                plain = network.eval()(torch.from_numpy(window)[None])[0].softmax(1).detach()
                np.testing.assert_allclose(fast, plain, atol=1e-3)


def test_a_fresh_network_has_the_sizes_in_the_paper():
    network = awaiting_weights()
    assert [layer.out_features for layer in network.head if hasattr(layer, "out_features")] == [512, 512, 5]
    assert (network.lstm.hidden_size, network.lstm.num_layers, network.encoder_width) == (1024, 2, 1024)


def test_a_fresh_network_sees_movement_and_not_posture():
    encoder, signal = PaperSleepNet(**TINY).encoder, torch.randn(4, 3, 900) / 20
    torch.testing.assert_close(encoder(signal + torch.randn(4, 3, 1)), encoder(signal), atol=1e-3, rtol=0)


def test_a_saved_network_answers_alike_and_can_be_trained_further(tmp_path):
    network, signal = PaperSleepNet(**TINY, n_classes=3).eval(), torch.randn(1, 3, 3, 900)
    network.save(tmp_path)
    loaded = load_model(tmp_path)
    torch.testing.assert_close(loaded(signal), network(signal))
    loaded.train()(signal).sum().backward()
    assert all(weights.grad is not None for weights in loaded.parameters())


@pytest.mark.parametrize("zipped", [True, False])
def test_the_published_encoder_loads_but_is_no_model(tmp_path, zipped):
    network = PaperSleepNet(**TINY)
    path = encoder_file(network, tmp_path / "mtl_30_best.mdl", _use_new_zipfile_serialization=zipped)
    torch.testing.assert_close(load_published_encoder(path), dict(network.encoder.state_dict()))
    with pytest.raises(CheckpointError, match="only an encoder"):
        load_model(path)


@pytest.mark.parametrize("zipped", [True, False])
@pytest.mark.parametrize("kept", [0.001, 0.05, 0.5, 0.99])
def test_a_cut_off_download(tmp_path, zipped, kept):
    path = encoder_file(PaperSleepNet(**TINY), tmp_path / "cut.mdl", _use_new_zipfile_serialization=zipped)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * kept)])
    with pytest.raises(CheckpointError, match="cut off"):
        load_model(path)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ({"fc.weight": torch.ones(2)}, "some other network"),
        ({"epoch": 3, "state_dict": {}}, "not a plain set of weights"),
        (torch.nn.Linear(1, 1), "could run code"),
        ({"feature_extractor.layer1.0.weight": torch.ones(1), "lstm.bias_ih_l0": torch.ones(1)}, "wrong shape"),
        ({"feature_extractor.layer1.0.weight": torch.tensor([np.nan])}, "not all finite"),
    ],
)
def test_foreign_weights(tmp_path, content, said):
    torch.save(content, tmp_path / "other.pt")
    with pytest.raises(CheckpointError, match=said):
        load_model(tmp_path / "other.pt")


@pytest.mark.parametrize("find", [load_model, model_identity])
def test_a_web_page_saved_in_place_of_the_download(tmp_path, find):
    (tmp_path / "sleepnet.mdl").write_text("<!DOCTYPE html>")
    with pytest.raises(CheckpointError, match="not a file of PyTorch weights"):
        find(tmp_path / "sleepnet.mdl")
