"""Three hosts joined by `mmolab node`."""

import re
import shutil
import signal
from pathlib import Path

import mmolab.pipeline

QUICK_HEALTH_CHECKS = {
    "RAY_health_check_period_ms": "500",
    "RAY_health_check_timeout_ms": "2000",
    "RAY_health_check_failure_threshold": "3",
    "RAY_grpc_client_keepalive_time_ms": "3000",
    "RAY_grpc_client_keepalive_timeout_ms": "6000",
}
UNKNOWN_RAY = """
import ray
installed, ray.__version__ = ray.__version__, "2.99.0"
from mmolab.pipeline.execution.on_ray import hooks
ray.__version__ = installed
assert not hooks.KNOWN_RAY
"""


def interrupt(process, number):
    """Past nsenter and strace."""
    process.children()[0].children()[0].send_signal(number)


def test_hosts_that_join_late_are_cut_off_or_lack_the_token(
    lab, hosts, needs, command, assert_contained, assert_serial, tmp_path
):
    needs("nft")
    first, second, third = hosts
    for host in (second, third):  # No shared folder.
        host.run(f"mount -t tmpfs none {lab.folder}")

    def on(host, label):
        return [*host.prefix(label, lab.folder), *command]

    def start_node(host, label, *words):
        return lab.start("node", *words, command=on(host, label), fault="wait after 0")

    def wait_for_line(host, label, line, process, times=1):
        lab.wait_for(lambda: host.log(label).count(line) >= times, process)

    token_file = tmp_path / "token"
    lab.environment |= QUICK_HEALTH_CHECKS | {"RAY_AUTH_TOKEN_PATH": str(token_file)}
    head = start_node(first, "head", "--port", "7000", "--workers", "0")
    address = f"{first.address}:7000"
    wait_for_line(first, "head", f"mmolab node --join {address}", head)
    token = token_file.read_text()
    assert token_file.stat().st_mode & 0o077 == 0

    grid = "islands.count=2", "seeds=3", "tracking=none", "executor.workers=2"
    study = lab.start_study(*grid, f"executor.address={address}", command=on(first, "study"))
    joining = "--join", address, "--workers", "1"
    lab.environment["RAY_AUTH_TOKEN"] = token[::-1]
    lab.finish(start_node(third, "wrong", *joining), status=2)
    assert "the token in RAY_AUTH_TOKEN is not the cluster's" in third.log("wrong")
    wait_for_line(first, "study", "Waiting for a CPU", study)

    lab.environment["RAY_AUTH_TOKEN"] = token
    early = start_node(second, "early", *joining)
    lab.wait_for((lab.markers / "actor-on-second").exists, study)
    second.cut_off()
    wait_for_line(first, "study", "Waiting for a CPU", study, times=2)
    late = start_node(third, "late", *joining)
    lab.wait_for((lab.markers / "actor-on-third").exists, study)
    second.reconnect()
    wait_for_line(second, "early", "Joined", early, times=2)
    assert not [line for host in hosts for line in host.processes() if token in line]
    (lab.markers / "go").touch()
    lab.finish(study)
    assert_serial(lab, runs=3)
    assert not list(lab.markers.glob("*-on-first"))

    other = tmp_path / "other" / "mmolab" / "pipeline"  # A copied engine would compile anew.
    shutil.copytree(Path(mmolab.pipeline.__file__).parent, other)
    (other / "newer.py").write_text("VALUE = 1\n")
    lab.environment["PYTHONPATH"] = str(tmp_path / "other")
    grid = "islands.count=1", "seeds=1", "tracking=none", "executor.address=auto"
    # This driver joins as with a Ray that we do not know: without the hooks.
    lab.environment |= {"RAY_AUTH_MODE": "token", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
    *python, script = on(first, "other")
    lab.study(*grid, command=[*python, UNKNOWN_RAY + script], status=2)
    assert re.search(r"worker on \w+ has pipeline \w+, but the driver has \w+", first.log("other"))

    for process, number in ((early, signal.SIGINT), (late, signal.SIGHUP), (head, signal.SIGTERM)):
        interrupt(process, number)
    for process in (early, late, head):
        lab.finish(process, status=130)
    assert [host.leftovers() for host in hosts] == [[], [], []]
    logs = "".join(file.read_text() for file in first.folder.glob("*.log"))
    assert token not in logs and "Traceback" not in logs
    assert_contained()
