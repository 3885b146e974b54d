"""A study's designs on one problem, as a file: NPZ with a JSON header and no pickle.

Finding them may call the user's function, which a report must not do. So the answer is stored.
"""

import io
import json
import zipfile
from pathlib import Path

import numpy as np

from ...analysis.grouping.pool import RunName
from ...analysis.grouping.result import Grouping
from ...analysis.grouping.within import Within
from ...engine import InputError, Problem
from ...engine.run.result import Evaluations
from .run_file import decode_others, encode_others, refuse_newer

_LABELS = ("group", "section", "branch", "run")
_ARRAYS = ("tolerance", "X", "outputs", "shortfall", "is_optimal", *_LABELS)
_PLAIN_FIELDS = ("bases", "finders", "n_good", "is_point", "estimated", "notes")


def encode_designs(designs: Grouping, inputs: str) -> bytes:
    """`inputs` stands for all that the designs were found from."""
    header = {
        "format": 3,
        "inputs": inputs,
        "within": vars(designs.within),
        "runs": [run.key for run in designs.runs],
        **{name: getattr(designs, name) for name in _PLAIN_FIELDS},
    }
    buffer = io.BytesIO()
    np.savez(
        buffer,
        header=np.frombuffer(json.dumps(header).encode(), np.uint8),
        probe_X=designs.probes.X,
        probe_outputs=designs.probes.outputs,
        **encode_others("others", designs.others),
        **{name: getattr(designs, name) for name in _ARRAYS},
    )
    return buffer.getvalue()


def read_designs_file(path: Path, problem: Problem) -> tuple[Grouping, str] | None:
    """Give the designs and their `inputs`, or None if the file is missing or damaged."""
    try:
        with path.open("rb") as file, np.load(file) as arrays:
            header = json.loads(arrays["header"].tobytes())
            refuse_newer(header["format"], path)
            designs = Grouping(
                problem=problem,
                within=Within(**header["within"]),
                runs=[RunName(key) for key in header["runs"]],
                probes=Evaluations(arrays["probe_X"], arrays["probe_outputs"]),
                others=decode_others("others", arrays),
                **{name: arrays[name] for name in _ARRAYS},
                **{name: header[name] for name in _PLAIN_FIELDS},
            )
            return designs, header["inputs"]
    except (InputError, PermissionError):
        raise
    except (OSError, EOFError, KeyError, ValueError, RuntimeError, zipfile.BadZipFile):
        return None
