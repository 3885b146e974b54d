import os

import pytest

from mmolab.engine.base.cores import usable_cores

V1 = {"cpu/job/cpu.cfs_period_us": "100000\n", "cpu/cpu.cfs_period_us": "100000\n"}


@pytest.fixture
def many_cores(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    monkeypatch.delenv("SLURM_CPUS_ON_NODE", raising=False)


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("", {}, 16),
        ("0::/\n", {"cpu.max": "max 100000\n"}, 16),
        ("0::/\n", {"cpu.max": "50000 100000\n"}, 1),
        ("0::/\n", {"cpu.max": "3200000 100000\n"}, 16),
        ("0::/a/b\n", {"a/cpu.max": "350000 100000\n", "a/b/cpu.max": "max 100000\n"}, 3),
        ("2:cpu,cpuacct:/job\n0::/\n", V1 | {"cpu/job/cpu.cfs_quota_us": "400000\n"}, 4),
        ("2:cpu,cpuacct:/job\n", V1 | {"cpu/job/cpu.cfs_quota_us": "-1\n"}, 16),
        ("2:cpu:/docker/unseen\n", V1 | {"cpu/cpu.cfs_quota_us": "200000\n"}, 2),
        ("3:cpuset:/job\n2:cpu:/\n", V1 | {"cpu/job/cpu.cfs_quota_us": "400000\n"}, 16),
    ],
)
def test_cores_follow_quotas(groups, files, cores, many_cores, tmp_path):
    texts = {"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{x}": files[x] for x in files}
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == cores


def test_cores_follow_a_slurm_allocation(many_cores, monkeypatch, tmp_path):
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "6")
    assert usable_cores(tmp_path) == 6
