"""The table of nights: a row per noon-to-noon day, valid or not."""

from __future__ import annotations

from typing import Any

import pandas as pd

from sleepnet.hypnogram import SLEEP_STAGES, Hypnogram
from sleepnet.inference.days import Day
from sleepnet.inference.doubts import impossibility, unlikely_figures
from sleepnet.inference.parameters import sleep_parameters
from sleepnet.inference.time_in_bed import TimeInBed
from sleepnet.io.results.predictions import NIGHT_TIMES

INTERVAL = ("tst_low_min", "tst_high_min")
FIGURES = (
    *("tib_min", "tst_min", "sol_min", "waso_min", "efficiency_pct", "nrem_min", "rem_min", "rem_latency_min"),
    *("nap_min", "total_sleep_min", "nrem_ratio", "rem_ratio", "unstaged_min", "wear_h"),
)
_VERDICT = {"weekend": bool, "bed_source": object, "valid": bool, "reason": object, "flags": object}
_FRIDAY, _SATURDAY = 4, 5


def tabulate_nights(
    hypnogram: Hypnogram, bed: TimeInBed, days: list[Day], min_wear_h: float, max_sleep_h: float
) -> pd.DataFrame:
    rows = [_night(hypnogram, bed, day, min_wear_h, max_sleep_h) for day in days]
    kinds = {
        "night": None,
        **dict.fromkeys(NIGHT_TIMES, hypnogram[:1].time.dtype),
        **dict.fromkeys(FIGURES, float),
        **_VERDICT,
        **dict.fromkeys(INTERVAL, float),
    }
    columns = {name: pd.Series([row.get(name) for row in rows], dtype=kind) for name, kind in kinds.items()}
    return pd.DataFrame(columns | {name: columns[name].to_numpy().round(3) for name in FIGURES})


def _night(hypnogram: Hypnogram, bed: TimeInBed, day: Day, min_wear_h: float, max_sleep_h: float) -> dict[str, Any]:
    night = bed.nights.get(day.date)
    row = sleep_parameters(hypnogram[night]) if night else {}
    naps = [window for window in bed.windows if window != night and day.epochs.start <= window.start < day.epochs.stop]
    nap_min = sum(hypnogram[nap].minutes(*SLEEP_STAGES) for nap in naps)
    wear_h = hypnogram[day.epochs].staged.sum() * hypnogram.epoch_s / 3600
    # The rule allows two hours off the wrist, which a day of 23 hours must allow too.
    needed_h = min_wear_h - max(24 - day.length_h, 0)

    reasons = []
    if wear_h < needed_h:
        reasons.append(f"worn for {int(wear_h * 100) / 100:g} h of the {needed_h:g} h needed")
    if not night:
        reasons.append("no time in bed was found")
    elif "sleep_onset" not in row:
        reasons.append("no sleep was found in bed")
    elif impossible := impossibility(row, max_sleep_h):
        reasons.append(impossible)
    row["total_sleep_min"] = row.get("tst_min", 0) + nap_min if wear_h else None
    flags = [*(unlikely_figures(row) if night else ()), *bed.doubts.get(day.date, ())]
    return row | {
        "night": day.date,
        "nap_min": nap_min if wear_h else None,
        "wear_h": wear_h,
        "weekend": day.date.weekday() in (_FRIDAY, _SATURDAY),
        "bed_source": ("diary" if day.date in bed.from_diary else "detected") if night else None,
        "valid": not reasons,
        "reason": "; ".join(reasons),
        "flags": "; ".join(flags),
    }
