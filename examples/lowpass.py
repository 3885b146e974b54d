"""A filter that the circuit simulator ngspice evaluates, through an input and an output file.

It should be flat up to 1 kHz and let little through at 5 kHz. Its two resistors can change places,
so every trade-off has two designs.

    mmolab run problem=lowpass.py algorithm=atlas seeds=1 executor.evaluation_time_limit=30
"""

import subprocess
from pathlib import Path

import numpy as np

from mmolab.engine import Problem, Real


def simulate(**parts):
    # Each call has a folder of its own, so fixed file names are safe.
    Path("design.cir").write_text(Path("lowpass.cir").read_text().format(**parts))
    subprocess.run(["ngspice", "-b", "design.cir"], check=True)
    hertz, decibels = np.loadtxt("gain.txt", unpack=True)
    return {"ripple_db": np.abs(decibels[hertz <= 1000]).max(), "gain_at_5khz_db": decibels[-1]}


lowpass = Problem.from_variables(
    simulate,
    variables={"r1_kohm": Real(1, 20), "r2_kohm": Real(1, 20), "c1_nf": Real(10, 60)},
    minimize=["ripple_db", "gain_at_5khz_db"],
    costly=True,
    on_error="invalid",
    pop_size=32,
    max_evals=640,
)
