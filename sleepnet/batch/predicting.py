"""The task of `sleepnet predict`: one recording, from its files to its results."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sleepnet import __version__
from sleepnet.batch.inputs import Input
from sleepnet.batch.model_server import devices_for_servers, serving
from sleepnet.batch.options import BatchOptions
from sleepnet.batch.review import REVIEW_KEY, nights_to_review
from sleepnet.inference.predictor import Predictor
from sleepnet.inference.staging import RAW_DEFAULT
from sleepnet.inference.summary import summary_row
from sleepnet.io.results.predictions import write_prediction
from sleepnet.models.loading import model_identity


@dataclass
class PredictTask:
    predictor: Predictor
    report: bool = False
    epochs_csv: bool = False
    simulated: bool = False

    def __post_init__(self) -> None:
        model_hash, self._is_network = model_identity(self._model_name)
        identity = [__version__, self.predictor.model is None, model_hash, self.predictor.settings, self.simulated]
        self.fingerprint = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16]

    @property
    def files(self) -> tuple[str, ...]:
        wanted = {"report.html": self.report, "epochs.csv": self.epochs_csv}
        return tuple(name for name, is_wanted in wanted.items() if is_wanted)

    def __call__(self, item: Input, folder: Path) -> dict[str, Any]:
        prediction = self.predictor(item.files, item.id)
        prediction.summary.update(input=str(item.path), simulated=self.simulated)
        write_prediction(prediction, folder, self.epochs_csv)
        if self.report:
            from sleepnet.report.recording import write_recording_report

            write_recording_report(prediction, folder / "report.html", simulated=self.simulated)
        row = summary_row(prediction.summary) | {REVIEW_KEY: nights_to_review(prediction.nights)}
        return row | ({"simulated": True} if self.simulated else {})

    @contextmanager
    def with_model_servers(
        self, wanted: bool | None, options: BatchOptions, say: Callable[[str], None]
    ) -> Iterator[PredictTask]:
        """This task, with its network in one process per device if `wanted`, which by default it is on GPUs."""
        possible = self._is_network and options.engine == "local" and wanted is not False
        devices = devices_for_servers(self.predictor.device, say) if possible else []
        if devices == ["cpu"]:
            self.predictor.device = "cpu"  # so that no worker tries the GPU again
        if not devices or (devices == ["cpu"] and not wanted):
            yield self
            return
        with serving(self._model_name, devices, options.timeout_s, self.predictor.precision) as network:
            yield replace(self, predictor=replace(self.predictor, device="cpu", loaded={self._model_name: network}))

    @property
    def _model_name(self) -> str:
        return str(self.predictor.model or RAW_DEFAULT)
