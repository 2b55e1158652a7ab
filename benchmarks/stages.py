"""Time each stage of one prediction in turn: python benchmarks/stages.py week.cwa."""

from __future__ import annotations

import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path


@contextmanager
def timed(stage: str) -> Iterator[None]:
    started_s = time.perf_counter()
    yield
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9 * (1 if sys.platform == "darwin" else 1024)
    print(f"| Stage: {stage} | {time.perf_counter() - started_s:.2f} | {peak_gb:.2f} | |", flush=True)


def main(week: Path) -> None:
    with timed("importing pandas and sleepnet"):
        import_module("sleepnet.cli.commands.predict")
    from sleepnet.inference.staging import assemble, locate
    from sleepnet.inference.summary import InclusionRule
    from sleepnet.io.options import ReadOptions
    from sleepnet.io.recordings.formats import open_source
    from sleepnet.io.recordings.sources import RawSource
    from sleepnet.io.results.predictions import write_prediction
    from sleepnet.models.loading import load_shipped_without_torch
    from sleepnet.preprocessing.loading import load_recording

    with tempfile.TemporaryDirectory() as scratch, week.open("rb") as file:
        start = Path(scratch, "start.cwa")
        start.write_bytes(file.read(1 << 16))
        with timed("importing numba, loading compiled code and the model"):
            load_recording(start)
            model = load_shipped_without_torch()
        with timed("decoding alone"):
            source = open_source(week, ReadOptions())
            assert isinstance(source, RawSource)
            for _ in source.chunks:
                pass
        with timed("decoding, resampling, calibration, non-wear"):
            recording = load_recording(week)
        with timed("time in bed"):
            located = locate(recording, "week")
        with timed("the network"):
            probabilities = model.probabilities(recording, located.bed.windows)
        with timed("nights, summary, writing"):
            write_prediction(assemble(located, probabilities, model.info, InclusionRule()), Path(scratch))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
