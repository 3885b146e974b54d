import os
import signal
import sys

import psutil

# The real command, which signals itself halfway through writing its second result file.
MID_WRITE = """
import os, sys
from mmolab.pipeline.cli import main

fsync, results, number = os.fsync, [], int(sys.argv.pop(1))
def signal_midway(file):
    if os.fstat(file).st_size > 5000:
        results.append(file)
        if len(results) == 2:
            os.ftruncate(file, 2500)
            os.kill(os.getpid(), number)
    fsync(file)
os.fsync = signal_midway
sys.exit(main())
"""
SIGNALS = {signal.SIGINT: 130, signal.SIGTERM: 130, signal.SIGKILL: -signal.SIGKILL}


def test_each_signal_three_times_over(lab, expected):
    for number, status in SIGNALS.items():
        study = lab.start_study("executor.workers=1", fault="wait after 400")
        lab.wait_until_held(study)
        family = study.children(recursive=True)
        # Ctrl-C reaches the terminal's whole process group.
        (os.killpg if number == signal.SIGINT else os.kill)(study.pid, number)
        assert study.wait(60) == status
        alive = psutil.wait_procs(family, timeout=3)[1]
        alive = [x for x in alive if x.is_running() and x.status() != psutil.STATUS_ZOMBIE]
        if number == signal.SIGKILL:
            for process in alive:
                lab.stop(process)
        else:
            assert not alive
            assert "To resume, run again:\n  mmolab run " in lab.finish(study, status)
        for marker in lab.markers.iterdir():
            marker.unlink()

    for number, status in [*SIGNALS.items()] * 2:
        stored = len(lab.run_files())
        command = [sys.executable, "-c", MID_WRITE, str(int(number))]
        lab.study("executor=serial", command=command, status=status)
        assert len(lab.run_files()) == stored + 1
    assert "interrupted" in lab.call("history")
    assert "Damaged" not in lab.serial_study()
    lab.assert_whole(expected)


def test_long_runs_resume_from_their_checkpoints(lab, expected):
    spent = lab.markers / "evaluations"
    options = "executor=serial", "executor.checkpoint_seconds=1e-6"
    for _ in range(2):  # First in a single population, then on islands.
        study = lab.start_study(*options, fault=f"wait after {200 + 230 * spent.exists()}")
        lab.wait_until_held(study)
        study.kill()
        study.wait()
        (lab.markers / "waiting").unlink()
    lab.serial_study(*options, fault="count")
    lab.assert_whole(expected)
    # Starting again would cost about 200 evaluations each time; a checkpoint loses one step.
    assert spent.stat().st_size <= expected["evaluations"].sum() + 2 * 24
    assert not list(lab.workspace.glob("checkpoints/*"))


def test_failed_runs_are_recorded_and_tried_again(lab, expected):
    output = lab.serial_study(fault="raise", status=1, reporting=True)
    assert "1 of 12 runs failed" in output and "the mesh collapsed" in output
    (cause,) = lab.results()["error"].dropna()
    assert "faulty.py" in cause and "the mesh collapsed" in cause
    assert "the mesh collapsed" in (lab.workspace / "studies/s/report/index.html").read_text()
    assert [run.info.status for run in lab.logged()].count("FAILED") == 1

    output = lab.serial_study("executor.time_limit=1", fault="sleep", status=1)
    assert "1 to compute" in output and "time limit of 1 s" in output
    lab.serial_study()
    lab.assert_whole(expected)
    assert not any("error" in run.data.tags for run in lab.logged())


def test_a_truncated_file_is_computed_again(finished, expected):
    victim = finished.run_files()[3]
    victim.write_bytes(victim.read_bytes()[:3000])
    output = finished.serial_study()
    assert "1 to compute" in output and "Damaged" in output
    finished.assert_whole(expected)


def test_a_full_disk_stops_the_study_and_damages_nothing(lab, expected, namespace, command):
    (lab.folder / "small").mkdir()
    on_small_disk = namespace("--mount", f"mount -t tmpfs -o size=100k tmpfs {lab.folder}/small")
    then_rescue = ["sh", "-c", '"$@"; status=$?; cp -r small mmolab-results; exit $status', "sh"]
    words = "executor=serial", "tracking=none", "--workspace", "small"
    output = lab.study(*words, command=[*on_small_disk, *then_rescue, *command], status=1)
    assert "the disk is full" in output
    assert 0 < (stored := len(lab.run_files())) < 12
    output = lab.serial_study()
    assert f"{stored} stored" in output and "Damaged" not in output
    lab.assert_whole(expected)


def test_commands_started_at_once_on_a_new_workspace(lab, expected):
    studies = [lab.start_study("executor=serial", "--name", name) for name in ("s", "s", "t")]
    outputs = [lab.finish(study) for study in studies]
    assert not any("Warning" in output for output in outputs)
    lab.assert_whole(expected, "s")
    lab.assert_whole(expected, "t")
