"""The whole path from a file to its Prediction, with the settings checked once and the models loaded once."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sleepnet.errors import SettingError, refuse_unknown_settings, suggest
from sleepnet.inference.devices import PRECISIONS, PlacedNetwork, check_device_name, find_devices
from sleepnet.inference.staging import RAW_DEFAULT, Located, default_model, locate, stage
from sleepnet.inference.summary import InclusionRule
from sleepnet.inference.time_in_bed import JOIN_RULES
from sleepnet.io.files.naming import typed_path, uk_biobank_name
from sleepnet.io.files.writing import jsonable
from sleepnet.io.options import ReadOptions
from sleepnet.io.recordings.formats import open_source, recording_id
from sleepnet.io.recordings.parts import whole_name
from sleepnet.io.recordings.sources import RawSource
from sleepnet.models.interface import Model
from sleepnet.models.loading import load_model, load_shipped_without_torch, model_identity
from sleepnet.prediction import Prediction
from sleepnet.preprocessing.loading import clean_source
from sleepnet.preprocessing.options import CleanOptions
from sleepnet.recording import Recording

if TYPE_CHECKING:
    from sleepnet.io.diaries.diary import Diary

_OPTION_GROUPS: dict[str, type] = {"reading": ReadOptions, "cleaning": CleanOptions, "rule": InclusionRule}
_CHOICES = ("model", "bed_model", "diary", "wear", "join_rests", "device", "precision")
SETTINGS = (*_CHOICES, *(option.name for group in _OPTION_GROUPS.values() for option in fields(group)))


def predict(
    recording: str | Path | pd.DataFrame | Sequence[str | Path],
    model: Model | str | Path | None = None,
    *,
    timezone: str | None = None,
    diary: str | Path | pd.DataFrame | None = None,
    **settings: Any,
) -> Prediction:
    """Stage one recording: a file, a list of its parts, or a DataFrame of time with x, y and z or with counts.

    `model` is a name, a path, or what `load_model` gave. Left out, it is SleepNet for raw data and a
    count model for counts. `timezone` is where the device was worn, such as "Europe/London". Other
    `settings` are those of `sleepnet predict --help`, such as `non_wear="vanhees"` or `device="cpu"`.

    >>> predict("week.cwa", timezone="Europe/London").nights[["night", "tst_min"]]
    """
    refuse_unknown_settings("`predict`", settings, SETTINGS)
    is_in_parts = isinstance(recording, list | tuple) and len(recording) > 0
    source = _parts(recording) if is_in_parts else _path_or_table("recording", recording)
    return Predictor.from_settings({"model": model, "timezone": timezone, "diary": diary, **settings})(source)


def _path_or_table(name: str, given: object) -> Path | pd.DataFrame:
    if isinstance(given, pd.DataFrame):
        return given
    if not isinstance(given, str | os.PathLike):
        raise SettingError(f"The {name} must be one path or one DataFrame, not {type(given).__name__}.")
    return typed_path(given)


def _parts(given: Any) -> list[Path]:
    if not all(isinstance(part, str | os.PathLike) for part in given):
        raise SettingError("The parts of a recording must be paths. Join DataFrames with pandas.concat.")
    return [typed_path(part) for part in given]


def _name_of(source: str | Path | pd.DataFrame | Sequence[Path]) -> str:
    if isinstance(source, pd.DataFrame):
        return "recording"
    if isinstance(source, str | os.PathLike):
        return recording_id(Path(source))
    return whole_name(recording_id(source[0])) or "recording"


@dataclass
class Predictor:
    """`loaded` holds models by the name that chose them. Put a stand-in there to run one elsewhere."""

    model: Model | str | Path | None = None
    bed_model: Model | str | Path | None = None
    diary: str | Path | pd.DataFrame | None = None
    wear: str | Path | pd.DataFrame | None = None
    join_rests: str = "auto"
    device: str = "auto"
    precision: str = "auto"
    reading: ReadOptions = field(default_factory=ReadOptions)
    cleaning: CleanOptions = field(default_factory=CleanOptions)
    rule: InclusionRule = field(default_factory=InclusionRule)
    loaded: dict[str, Model] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        for name in ("model", "bed_model"):
            if not isinstance(given := getattr(self, name), str | Path | Model | None):
                raise SettingError(f"{name}={given!r} is no model. Give a name, a path, or what load_model returns.")
        for name in ("diary", "wear"):
            if (given := getattr(self, name)) is not None:
                setattr(self, name, _path_or_table(name, given))
        if self.join_rests not in JOIN_RULES:
            raise SettingError(f"join_rests={self.join_rests} is no rule. {suggest(str(self.join_rests), JOIN_RULES)}")
        if self.precision not in PRECISIONS:
            raise SettingError(f"precision={self.precision} must be {' or '.join(PRECISIONS)}.")
        check_device_name(self.device)

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Predictor:
        groups = {
            name: group(**{option.name: settings[option.name] for option in fields(group) if option.name in settings})
            for name, group in _OPTION_GROUPS.items()
        }
        return cls(**{name: settings[name] for name in _CHOICES if name in settings}, **groups)

    def __call__(self, source: str | Path | pd.DataFrame | Sequence[Path], name: str | None = None) -> Prediction:
        if self.device != "auto":  # here, as a batch may be submitted on a machine that has no GPU
            find_devices(self.device, most=1)
        name = name or _name_of(source)
        opened = open_source(source, self.reading, self.cleaning.clock_zone)
        if uk_biobank_name(name):
            opened.zone = opened.zone or "Europe/London"
        with ThreadPoolExecutor(1) as aside:  # importing torch takes about as long as decoding a week
            if self.model is not None or isinstance(opened, RawSource):
                loading = aside.submit(self.ready, RAW_DEFAULT if self.model is None else self.model)
            else:
                loading = None
            recording = clean_source(opened, self.reading, self.cleaning)
        model = loading.result() if loading else self.ready(default_model(recording))
        prediction = stage(self.locate(recording, name), model, self.rule)
        prediction.summary["settings"] = self.settings
        return prediction

    def locate(self, recording: Recording, name: str) -> Located:
        """The recording's wear and time in bed, as detected and then as its wear times and its diary say."""
        if self.wear is not None:
            from sleepnet.inference.diary import within_wear

            recording = _only_worn_within(within_wear(recording, name, self._wear_times), recording, name)
        bed_model = None if self.bed_model is None else self.ready(self.bed_model)
        located = locate(recording, name, bed_model, self.join_rests)
        if self.diary is not None:
            from sleepnet.inference.diary import follow_diary

            located = follow_diary(located, self.parsed_diary)
        return located

    def ready(self, chosen: Model | str | Path) -> Model:
        """The model, loaded and on its device. One that the caller loaded moves only if a device is named."""
        if not isinstance(chosen, str | Path):
            return chosen if self.device == "auto" else self._placed(chosen)
        if str(chosen) not in self.loaded:
            needs_no_torch = chosen == RAW_DEFAULT and find_devices(self.device, most=1) == ["cpu"]
            model = load_shipped_without_torch() if needs_no_torch else self._placed(load_model(chosen))
            self.loaded[str(chosen)] = model
        return self.loaded[str(chosen)]

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Everything but the model that shapes the results. Files stand as hashes of their content."""
        chosen: dict[str, Any] = {"bed_model": None, "diary": None, "wear": None, "join_rests": self.join_rests}
        if isinstance(self.bed_model, str | Path):
            chosen["bed_model"] = model_identity(self.bed_model)[0]
        elif self.bed_model is not None:
            chosen["bed_model"] = self.bed_model.info.hash
        if self.precision != "auto":  # results that name no precision stay good for the default
            chosen["precision"] = self.precision
        # A table that cannot be read is reported as such, and before any work.
        if self.diary is not None and self.parsed_diary:
            chosen["diary"] = _content_hash(self.diary)
        if self.wear is not None and self._wear_times:
            chosen["wear"] = _content_hash(self.wear)
        return dict(jsonable(chosen | asdict(self.reading) | asdict(self.cleaning) | asdict(self.rule)))

    @cached_property
    def parsed_diary(self) -> Diary:
        from sleepnet.io.diaries.reading import read_diary

        return read_diary(self.diary, self.reading)

    @cached_property
    def _wear_times(self) -> Diary:
        from sleepnet.io.diaries.wear import read_wear_times

        return read_wear_times(self.wear, self.reading)

    def _placed(self, model: Any) -> Model:
        is_network = hasattr(model, "stage_windows")
        return PlacedNetwork(model, find_devices(self.device, most=1)[0], self.precision) if is_network else model


def _only_worn_within(within: np.ndarray | None, recording: Recording, name: str) -> Recording:
    if within is None:
        recording.quality.notes.append(f"The wear times have nothing for '{name}', so its wear was detected.")
        return recording
    return replace(recording, non_wear=(recording.non_wear | ~within) & ~recording.missing)


def _content_hash(table: str | Path | pd.DataFrame) -> str:
    content = table.to_csv().encode() if isinstance(table, pd.DataFrame) else Path(table).read_bytes()
    return hashlib.sha256(content).hexdigest()[:16]
