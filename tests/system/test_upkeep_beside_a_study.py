"""rm and gc beside a study that another process is computing."""

from mmolab.pipeline.store.contents_lock import steady_contents
from mmolab.pipeline.store.workspace import Workspace


def test_a_running_study_keeps_its_runs(finished, expected, grid):
    lab = finished
    for path in lab.run_files()[::2]:
        path.unlink()
    words = *grid[:-1], "again", "executor=serial"
    with steady_contents(Workspace(lab.workspace)):  # As `rm` does while it deletes.
        study = lab.start("run", *words, fault="wait after 600")
        assert "Waiting for another command" in study.stdout.readline()
        assert not (lab.workspace / "studies/again/study.json").exists()
    lab.wait_until_held(study)
    before = lab.run_files()
    for words in (("rm", "again", "--yes"), ("mv", "again", "other")):
        assert "Another command is working on again" in lab.call(*words, status=2)
    lab.call("rm", "s", "--yes")
    lab.call("gc", "--yes")
    assert lab.run_files() == before
    (lab.markers / "go").touch()
    lab.finish(study)
    lab.assert_whole(expected, "again")
