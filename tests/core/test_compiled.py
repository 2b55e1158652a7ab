import subprocess
import sys

LOOP = """
import sys
import numpy as np
from sleepnet.compiled import compiled

@compiled
def halves(count):
    return np.arange(count) / 2

print(halves(4).sum(), len(halves.dispatcher.stats.cache_hits), "numba.np.linalg" in sys.modules)
"""


def test_a_second_process_loads_the_machine_code_without_the_compiler(tmp_path):
    (tmp_path / "loop.py").write_text(LOOP)
    answers = [subprocess.check_output([sys.executable, tmp_path / "loop.py"], text=True).split() for _ in range(2)]
    assert answers == [["3.0", "0", "True"], ["3.0", "1", "False"]]


def test_a_process_that_only_hands_out_work_never_imports_numba():
    asked = "import sys, sleepnet.cli.commands.predict; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", asked], text=True).strip() == "False"
