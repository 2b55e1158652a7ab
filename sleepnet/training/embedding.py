"""The encoder's features of each epoch."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from sleepnet.errors import CheckpointError, SettingError, refuse_unknown_settings
from sleepnet.inference.predictor import SETTINGS, Predictor
from sleepnet.io.files.naming import typed_path
from sleepnet.models.checkpoint import DESCRIPTION, read_checkpoint
from sleepnet.models.interface import Model
from sleepnet.models.loading import load_model
from sleepnet.models.networks.base import SleepNet, evaluating
from sleepnet.models.networks.compact import CompactSleepNet
from sleepnet.models.networks.paper import PaperSleepNet
from sleepnet.preprocessing.loading import load_recording
from sleepnet.training.nights import check_raw
from sleepnet.training.pretraining import ENCODER_KIND, load_encoder

_NOT_FOR_READING = ("model", "bed_model", "diary", "device", "precision")


def embed(
    recording: str | Path | pd.DataFrame, model: Model | str | Path = "sleepnet", **settings: Any
) -> pd.DataFrame:
    """A row of features for each 30 s of a raw recording, by time. Rows that are missing or unworn are NaN.

    `model` is a network, by name or path or loaded, or the folder of a pre-trained encoder. It runs on the device that
    it is on. The compact network's features are zero in a still epoch. `settings` are `predict`'s for reading a file.

    >>> embed("week.cwa", timezone="Europe/London").resample("1h").mean()
    """
    refuse_unknown_settings("`embed`", settings, [name for name in SETTINGS if name not in _NOT_FOR_READING])
    network, options = _network(model), Predictor.from_settings(settings)
    source = recording if isinstance(recording, pd.DataFrame) else typed_path(recording)
    clean = load_recording(source, options.reading, options.cleaning)
    check_raw(clean, "an encoder")
    assert clean.xyz_g is not None
    features, worn = np.full((len(clean), network.encoder_width), np.nan, np.float32), np.flatnonzero(clean.worn)
    with torch.inference_mode(), evaluating(network):
        for first in range(0, len(worn), network.batch_epochs):
            epochs = worn[first : first + network.batch_epochs]
            xyz_g = torch.from_numpy(clean.xyz_g[epochs]).to(network.logit_offsets.device)
            features[epochs] = network.encoder(network.front_end(xyz_g)).flatten(1).numpy(force=True)
    return pd.DataFrame(features, clean.time).add_prefix("feature_")


def _network(model: Model | str | Path) -> SleepNet:
    if isinstance(model, str | Path):
        folder = typed_path(model)
        stored = read_checkpoint(folder) if (folder / DESCRIPTION).is_file() else None
        model = _around_encoder(folder, stored.config) if stored and stored.kind == ENCODER_KIND else load_model(model)
    if not isinstance(model, SleepNet):
        raise SettingError("That model is no network, so it has no encoder. Try model='sleepnet'.")
    return model


def _around_encoder(folder: Path, config: dict[str, Any]) -> SleepNet:
    size = PaperSleepNet if config.get("network") == PaperSleepNet.kind else CompactSleepNet
    try:
        network = size(channels=config["channels"], lstm_units=1, head_units=1)
    except (TypeError, ValueError, KeyError, RuntimeError) as error:
        raise CheckpointError(folder, "its settings describe no encoder", "Copy the whole folder again.") from error
    load_encoder(network, folder)
    return network
