"""The `mmolab` command. It imports a command's code only to run it, so that --help is instant."""

import argparse
import atexit
import errno
import gc
import importlib
import itertools
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .. import DEFAULT_WORKSPACE, VERSION
from ..terminal.console import redacted, tolerant_streams
from ..terminal.signals import interrupt_on_signals

_RUN_EXAMPLES = """examples:
  mmolab run study=cpdea_idmp
  mmolab run algorithm=cpdea,dnea problem='glob(idmp_m2_t?)' seeds=40
  mmolab run algorithm=cpdea algorithm.eta=1,2,4 problem=idmp_m2_t1 problem.alpha=3,10
  mmolab run algorithm=cpdea algorithm.eta='interval(0.5,10)' problem=idmp_m2_t1 tune.trials=20
  mmolab run problem=my_problem.py:truss algorithm=dnea executor=serial
  mmolab run algorithm=dnea islands.count=4 executor.workers=2"""


def main(words: Sequence[str] | None = None) -> int:
    """Exit status: 0 all done, 1 some runs failed, 2 bad input, 130 interrupted."""
    if words is None:  # The process is ours. It imports many objects that never become garbage.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    with tolerant_streams():
        return _execute(_parse(list(sys.argv[1:] if words is None else words)))


def _execute(arguments: argparse.Namespace) -> int:
    # Our arrays are small: threads would only take cores from the runs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        with interrupt_on_signals():
            return _dispatch(arguments)
    except KeyboardInterrupt:
        return _fail("Interrupted. Run the same command again to resume.", 130)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            advice = "Stored results are intact: free some space and run the same command again."
            return _fail(f"Error: the disk is full ({error.strerror}). {advice}", 1)
        return _fail(f"Error: {error}", 2)


def _dispatch(arguments: argparse.Namespace) -> int:
    from ...engine import InputError
    from ...engine.base.interruption import interruptible

    module, function = arguments.handler
    try:
        with interruptible():
            return int(getattr(importlib.import_module(module, __package__), function)(arguments))
    except InputError as error:
        return _fail(f"Error: {error}{_comma_hint(arguments, str(error))}", 2)


def _comma_hint(arguments: argparse.Namespace, message: str) -> str:
    """After `--indicators igdx igd`, the second name is taken for a study."""
    from ...engine.scoring import find_indicator

    if "--indicators" not in arguments.words[:-1]:
        return ""
    first, *rest = arguments.words[arguments.words.index("--indicators") + 1 :]
    strays = list(itertools.takewhile(lambda word: not word.startswith("-"), rest))
    if not any(find_indicator(word) or repr(word) in message for word in strays):
        return ""
    joined = ",".join(word.strip(",") for word in [first, *strays])
    return f"\nSeveral indicators take commas and no spaces: --indicators {joined}"


def _fail(message: str, status: int) -> int:
    print(redacted(message), file=sys.stderr)
    return status


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could become ambiguous with a later flag.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        super().error(redacted(message))


def _parse(words: list[str]) -> argparse.Namespace:
    parser = _Parser(prog="mmolab", description="Multimodal multi-objective experiments.")
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    _add_study_commands(commands)
    _add_history_commands(commands)
    _add_upkeep_commands(commands)
    _add_tool_commands(commands)
    if words and words[0] in commands.choices:  # So that flags and overrides may come in any order.
        arguments: argparse.Namespace = commands.choices[words[0]].parse_intermixed_args(words[1:])
        arguments.words = words
        return arguments
    if parser.parse_args(words).version:
        print(VERSION)
    else:
        parser.print_help()
    parser.exit()


def _command(commands: Any, name: str, handler: str, purpose: str, **options: Any) -> _Parser:
    parser: _Parser = commands.add_parser(name, help=purpose, description=purpose, **options)
    parser.set_defaults(handler=handler.split(":"))
    return parser


def _add_study_commands(commands: Any) -> None:
    examples = {"epilog": _RUN_EXAMPLES, "formatter_class": argparse.RawDescriptionHelpFormatter}
    run = _command(commands, "run", ".run:run", "run or resume a study", **examples)
    run.add_argument("overrides", nargs="*", metavar="OVERRIDE", help="KEY=VALUE; commas sweep")
    run.add_argument("--config", type=Path, metavar="STUDY.yaml", help="your own study")
    run.add_argument("--name", help="the study's name in the workspace and in MLflow")
    run.add_argument("--repeat", metavar="NAME", help="run a study's stored code, and compare")
    run.add_argument("--dry-run", action="store_true", help="show the config and the grid only")
    run.add_argument("--cfg", choices=["job"], help="show the config only, as Hydra does")
    run.add_argument("-m", "--multirun", action="store_true", help="not needed: lists always sweep")

    report = _command(commands, "report", ".report:report", "analyse stored results")
    report.add_argument("studies", nargs="+", metavar="NAME|baseline:NAME|RESULTS.csv|FOLDER")
    report.add_argument("--output", type=Path, metavar="DIR", help="where index.html goes")
    report.add_argument("--control", help="the algorithm that the others are compared with")
    report.add_argument(
        "--indicators", type=lambda text: text.split(","), help="such as igd,own:max"
    )
    report.add_argument("--algorithms", help="names or patterns, in order, such as 'mine,dnea*'")
    report.add_argument("--problems", help="names or patterns, in order, such as 'idmp_m2_*'")
    report.add_argument("--style", type=Path, metavar="FILE", help="labels and formats, as YAML")
    report.add_argument("--alpha", type=float, help="significance level (default 0.05)")
    report.add_argument("--tracking-uri", metavar="URI", help="read the studies from MLflow")

    designs = _command(commands, "designs", ".designs:designs", "list the distinct designs")
    designs.add_argument("source", metavar="NAME|FILE", help="a study, or a table of evaluations")
    designs.add_argument("--problem", help="which of the study's, or the one that the file is of")
    repeated: dict[str, Any] = {"action": "append", "metavar": "NAME=NUMBER"}
    designs.add_argument("--within", help="a tolerance, or a share (default 0.02)", **repeated)
    designs.add_argument("--at", help="list the designs at this trade-off", **repeated)
    designs.add_argument(
        "--output", type=Path, action="append", metavar="FILE", help="CSV, PNG, PDF or SVG"
    )

    history = _command(commands, "history", ".history:history", "list past studies")
    history.add_argument("--json", action="store_true")

    sync = _command(commands, "sync", ".sync:sync", "bring MLflow up to date")
    sync.add_argument("studies", nargs="*", metavar="NAME", help="default: every study")
    sync.add_argument("--tracking-uri", metavar="URI", help="default: where each study logged")

    ui = _command(commands, "ui", ".ui:ui", "open MLflow on the workspace")
    ui.add_argument("--port", type=int, default=5000, help="default: %(default)s")

    for parser in (run, report, designs, history, sync, ui):
        _add_workspace(parser)


def _add_history_commands(commands: Any) -> None:
    study: dict[str, Any] = {
        "metavar": "NAME|FOLDER",
        "help": "a study, or the folder of one in another workspace",
    }
    show = _command(commands, "show", ".show:show", "show a study's state, settings and code")
    show.add_argument("study", **study)
    instead = show.add_mutually_exclusive_group()
    instead.add_argument("--code", action="store_true", help="print the files that it ran")
    instead.add_argument("--printed", action="store_true", help="print what its runs printed")
    show.add_argument("--output", type=Path, metavar="DIR", help="with --code: write them there")

    diff = _command(commands, "diff", ".diff:diff", "show how two studies differ")
    diff.add_argument("first", **study)
    diff.add_argument("second", **study)
    diff.add_argument("--indicators", type=lambda text: text.split(","), help="such as igdx,igd")
    diff.add_argument("--alpha", type=float, default=0.05, help="significance level (default 0.05)")

    export = _command(commands, "export", ".exchange:export", "write a study as one archive")
    export.add_argument("study", metavar="NAME")
    export.add_argument("--output", type=Path, metavar="FILE.zip", help="default: NAME.zip")
    export.add_argument("--scores-only", action="store_true", help="leave out the runs' files")

    import_ = _command(commands, "import", ".exchange:import_", "add an exported study")
    import_.add_argument("archive", type=Path, metavar="FILE.zip")
    import_.add_argument("--name", help="default: the name that it was exported under")
    import_.add_argument("--max-mb", type=int, metavar="N", help="the most that it may unpack to")

    for parser in (show, diff, export, import_):
        _add_workspace(parser)


def _add_workspace(parser: _Parser) -> None:
    parser.add_argument(
        "--workspace", default=DEFAULT_WORKSPACE, metavar="DIR", help="default: ./%(default)s"
    )


def _add_upkeep_commands(commands: Any) -> None:
    mv = _command(commands, "mv", ".upkeep:mv", "rename a study")
    mv.add_argument("old", metavar="NAME")
    mv.add_argument("new", metavar="NEW_NAME")

    rm = _command(commands, "rm", ".upkeep:rm", "remove studies, and the runs that only they use")
    rm.add_argument("studies", nargs="+", metavar="NAME")
    rm.add_argument("--evaluations", action="store_true", help="those of a costly model too")
    rm.add_argument("--local", action="store_true", help="leave an MLflow server as it is")

    gc_ = _command(commands, "gc", ".upkeep:gc", "remove the files that no study uses")
    gc_.add_argument(
        "--evaluations",
        type=lambda text: text.split(","),
        action="extend",
        metavar="RUN,RUN",
        help="these runs of a costly model too",
    )

    for parser in (mv, rm):
        parser.add_argument("--tracking-uri", metavar="URI", help="default: where the study logged")
    for parser in (rm, gc_):
        parser.add_argument("--yes", action="store_true", help="do not ask")
    for parser in (mv, rm, gc_):
        _add_workspace(parser)


def _add_tool_commands(commands: Any) -> None:
    listing = _command(commands, "list", ".listing:listing", "list what is built in")
    listing.add_argument("kind", choices=["algorithms", "problems", "studies", "baselines"])
    listing.add_argument("--json", action="store_true")

    score = _command(commands, "score", ".score:score_solutions", "score files of solutions")
    score.add_argument(
        "solutions", nargs="+", metavar="FILE|FOLDER|OVERRIDE", help="CSV, text, NPY, NPZ, MAT"
    )
    score.add_argument("--problem", help="default for several runs: each file's folder")
    score.add_argument("--algorithm", metavar="NAME", help="what a table of runs calls it")
    score.add_argument("--objectives", action="store_true", help="read objective values alone")
    score.add_argument("--reference", choices=["auto", "global"], default="auto")
    score.add_argument("--json", action="store_true")

    landscape = _command(commands, "landscape", ".landscape:landscape", "draw Pareto ranks")
    landscape.add_argument("problem", metavar="PROBLEM")
    landscape.add_argument("--output", type=Path, metavar="FILE", help="PNG, PDF or SVG")
    landscape.add_argument("overrides", nargs="*", metavar="OVERRIDE", help="as problem.alpha=10")

    node = _command(commands, "node", ".node:node", "make this machine a node of a cluster")
    node.add_argument("--join", metavar="HOST:PORT", help="the head; without it, be the head")
    node.add_argument("--port", type=int, metavar="N", help="the head's port (default 6379)")
    node.add_argument("--host", metavar="IP", help="this machine's address, if it has several")
    node.add_argument("--workers", type=int, metavar="N", help="default: every core; may be 0")

    check = _command(commands, "check", ".check:check", "run the algorithm contract suite")
    check.add_argument("algorithm", metavar="ALGORITHM", help="a name, or FILE.py:Class")
