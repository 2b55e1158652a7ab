"""Time `sleepnet predict` as whole processes on a 100 Hz week, beside peers.

    python benchmarks/week.py --peer asleep "get_sleep {week} -o {out}" \\
        --peer skdh "python benchmarks/skdh_sleep.py {week}"

Inputs that are not given are simulated by `inputs.py`, and all cases together need 8 GB of temporary files. Install
each peer in an environment of its own, and name its program by its path. Run it on a quiet machine. Our figures are
medians of `--repeats` runs, but for the first run, 70 days and 10,000 files. Memory is the peak of the largest process.
It needs Linux or macOS.
"""

from __future__ import annotations

import argparse
import os
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

SLEEPNET = (sys.executable, "-m", "sleepnet")
CASES = ("floor", "stages", "first", "week", "report", "batch", "published", "long", "restart")
# An installed package has its bytecode on disk.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}


class Cost(NamedTuple):
    wall_s: float
    peak_gb: float


def measure(command: Sequence[object], **environment: str) -> Cost:
    started_s = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, env=ENVIRONMENT | environment)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = status
        wall_s = time.perf_counter() - started_s
        if status:
            log.seek(0)
            raise SystemExit(f"{shlex.join(map(str, command))} failed:\n{log.read()[-2000:]}")
    return Cost(wall_s, usage.ru_maxrss / 1e9 * (1 if sys.platform == "darwin" else 1024))


def script(name: str, *arguments: object) -> None:
    """In a process of its own, as a child's peak of memory starts from its parent's."""
    subprocess.run([sys.executable, Path(__file__).with_name(name), *map(str, arguments)], env=ENVIRONMENT, check=True)


class Bench:
    def __init__(self, chosen: argparse.Namespace, scratch: Path) -> None:
        self.chosen, self.scratch, self.repeats, self.out = chosen, scratch, chosen.repeats, scratch / "out"
        self.recording = chosen.week or self.made("week.cwa")
        self.peers_s = {name: float(seconds) for name, seconds in chosen.peer_s}

    def made(self, name: str, *arguments: object) -> Path:
        script("inputs.py", self.scratch / name, *arguments)
        os.sync()
        return self.scratch / name

    def show(self, work: str, costs: Sequence[Cost], weeks: float = 0) -> None:
        wall_s = statistics.median(cost.wall_s for cost in costs)
        ratios = ", ".join(f"{peer_s * weeks / wall_s:.1f} {name}" for name, peer_s in self.peers_s.items() if weeks)
        print(f"| {work} | {wall_s:.2f} | {max(cost.peak_gb for cost in costs):.2f} | {ratios} |", flush=True)

    def peer(self, name: str, command: str) -> None:
        cost = measure([word.format(week=self.recording, out=self.scratch / name) for word in shlex.split(command)])
        self.show(f"{name}, one week", [cost])
        self.peers_s[name] = cost.wall_s

    def predict(self, path: Path, *settings: str, **environment: str) -> Cost:
        shutil.rmtree(self.out, ignore_errors=True)
        return measure([*SLEEPNET, "predict", path, "-o", self.out, "report=false", *settings], **environment)

    def floor(self) -> None:
        read = f"f = open({str(self.recording)!r}, 'rb')\nwhile f.read(1 << 20): pass"
        for work, words in {
            "Floor: reading the file": ["-c", read],
            "Floor: importing torch": ["-c", "import torch"],
            "`sleepnet predict --help`": ["-m", "sleepnet", "predict", "--help"],
        }.items():
            self.show(work, [measure([sys.executable, *words]) for _ in range(self.repeats)])

    def stages(self) -> None:
        script("stages.py", self.recording)

    def first(self) -> None:
        cost = self.predict(self.recording, NUMBA_CACHE_DIR=str(self.scratch / "numba"))
        self.show("One week, first run (compiling)", [cost], 1)

    def week(self) -> None:
        costs = [self.predict(self.recording) for _ in range(self.repeats)]
        size_mb = sum(file.stat().st_size for file in self.out.rglob("*")) / 1e6
        self.show(f"One week, no report ({size_mb:.2f} MB of results)", costs, 1)

    def report(self) -> None:
        self.show(
            "One week, with report", [self.predict(self.recording, "report=true") for _ in range(self.repeats)], 1
        )

    def batch(self) -> None:
        folder = self.scratch / "weeks"
        folder.mkdir()
        for number in range(20):
            shutil.copyfile(self.recording, folder / f"{number}.cwa")
        os.sync()
        self.show("20 weeks", [self.predict(folder) for _ in range(self.repeats)], 20)
        shutil.rmtree(folder)

    def published(self) -> None:
        weights = self.chosen.published or self.made("stand_in.mdl")
        costs = [self.predict(self.recording, f"model={weights}") for _ in range(1 + self.repeats)]
        self.show("One week, published layout", costs[1:], 1)  # the first may compile

    def long(self) -> None:
        self.show("70 days", [self.predict(self.chosen.long or self.made("long.cwa", 70))], 10)

    def restart(self) -> None:
        folder = self.scratch / "tiny"
        folder.mkdir()
        with self.recording.open("rb") as file:
            minute = file.read(1024 + 50 * 512)
        for number in range(10_000):
            (folder / f"{number}.cwa").write_bytes(minute)
        self.show("10,000 files of one minute", [self.predict(folder)])
        again = [*SLEEPNET, "predict", folder, "-o", self.out]
        self.show("The same again, with nothing left to do", [measure(again) for _ in range(self.repeats)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("week", type=Path, nargs="?", help="a .cwa file of seven days")
    parser.add_argument("--long", type=Path, help="a recording of 70 days")
    parser.add_argument("--published", type=Path, help="weights in the published layout")
    parser.add_argument("--cases", nargs="*", choices=CASES, default=CASES)
    parser.add_argument("--repeats", type=int, default=5)
    for flag, value, meaning in (
        ("--peer", "COMMAND", "a peer to time, with {week} for its input and {out} for a folder"),
        ("--peer-s", "SECONDS", "a peer's time, if it was just measured"),
    ):
        parser.add_argument(flag, nargs=2, action="append", default=[], metavar=("NAME", value), help=meaning)
    chosen = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(chosen, Path(scratch))
        bench.predict(bench.recording, "report=true")  # fills the caches of compiled code and of the file
        print(f"The week is {chosen.week or 'simulated'}.\n")
        print("| Work | Seconds | Peak GB | Times as fast as each peer, per week |\n|---|---:|---:|---:|", flush=True)
        for name, command in chosen.peer:
            bench.peer(name, command)
        for case in chosen.cases:
            getattr(bench, case)()


if __name__ == "__main__":
    main()
