"""The `sleepnet` program: the command line, in a process tuned for it."""

import gc
import os
import sys

from sleepnet.cli.main import main
from sleepnet.garbage import collect_seldom


def program() -> int:
    command = sys.argv[1:2]
    if command != ["train"]:  # where uncollected tensors would hold a GPU's memory
        collect_seldom()
    if command in (["predict"], ["heritability"]):
        # NumPy's products here are small, and its threads spin between them. torch's threads are its own.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if command == ["heritability"]:
        sys.setswitchinterval(0.0003)  # a thread that computes beside one that imports would wait 5 ms for every turn
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # so that NumPy reuses what Arrow has freed
    status = main()
    gc.freeze()  # spares the search at exit
    return status


if __name__ == "__main__":
    raise SystemExit(program())
