import pytest

from celcli.runtime import quota_in_cores

V1 = "sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_"


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, None),
        ({"sys/fs/cgroup/cpu.max": "max 100000"}, None),
        ({"sys/fs/cgroup/cpu.max": "250000 100000"}, 3),
        ({"proc/self/cgroup": "0::/a/b", "sys/fs/cgroup/a/cpu.max": "2 1", "sys/fs/cgroup/a/b/cpu.max": "4 1"}, 2),
        ({"sys/fs/cgroup/cpu/cpu.cfs_quota_us": "400", "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100"}, 4),
        ({"proc/self/cgroup": "4:cpu,cpuacct:/job", V1 + "quota_us": "50", V1 + "period_us": "100"}, 1),
        ({"proc/self/cgroup": "4:cpu,cpuacct:/job", V1 + "quota_us": "-1", V1 + "period_us": "100"}, None),
    ],
)
def test_a_quota_in_either_version_of_the_control_groups(files, cores, tmp_path):
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content + "\n")
    assert quota_in_cores(tmp_path) == cores
