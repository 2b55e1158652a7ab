"""Cross-validation by person. Each night is staged, as prediction stages it, by models that never saw its person."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from sleepnet.errors import SettingError
from sleepnet.hypnogram import Hypnogram
from sleepnet.inference.predictor import Predictor
from sleepnet.inference.staging import locate, stage
from sleepnet.models.interface import training_mark
from sleepnet.training.nights import LabelledNight
from sleepnet.training.runs import Candidate


def stage_out_of_fold(
    candidate: Candidate,
    nights: Sequence[LabelledNight],
    folds: Mapping[str, str],
    folder: Path,
    seed: int,
    say: Callable[[str], None],
) -> dict[str, Hypnogram]:
    """Each night's finest hypnogram, by its id. A fold that is already trained in `folder` is only staged."""
    staged: dict[str, Hypnogram] = {}
    for fold in sorted(set(folds.values())):
        test = [night for night in nights if folds[night.subject] == fold]
        say(f"{candidate.name}, fold {fold}: {len(test)} nights held out")
        source: str | Path = candidate.name
        if candidate.fit is not None:
            source = folder / f"fold{fold}"
            if not candidate.train([night for night in nights if folds[night.subject] != fold], source, seed):
                say("  already trained")
        model = Predictor(precision="float32").ready(source)  # so that scores do not hang on the processor
        if seen := [night.subject for night in test if training_mark(night.subject) in model.info.trained_on]:
            raise SettingError(
                f"{candidate.name} has seen {seen[0]}, whom fold {fold} must test, so its scores would be too good. "
                "Pre-train its encoder on other people, or inside each fold with model.pretrain_first=true."
            )
        staged |= {night.id: stage(locate(night.recording, night.id), model).finest_hypnogram for night in test}
    return staged
