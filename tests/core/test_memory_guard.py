"""The guard finds the tightest limit among the process's control groups."""

import pytest

import lrcore
from lrcore._base import memory

MB = 10**6


def v2(group, limit, used=0):
    return {f"{group}/memory.max": limit, f"{group}/memory.stat": f"anon {used}\nfile {40 * MB}"}


def v1(group, limit, used=0, above=2**63):
    return {
        f"memory/{group}/memory.limit_in_bytes": limit,
        f"memory/{group}/memory.stat": f"total_rss {used}\nhierarchical_memory_limit {above}",
    }


@pytest.fixture
def mount(tmp_path, monkeypatch):
    def write(own, files):
        for name, text in {"own": own, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
    return write


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/job/step", v2("job", "max") | v2("job/step", 60 * MB, 10 * MB)),
        ("0::/job/step", v2("job", 80 * MB, 30 * MB) | v2("job/step", 70 * MB, 5 * MB)),
        ("0::/job:1/step", v2("job:1", 50 * MB) | v2("other", MB)),
        ("0::/job", {"job/memory.max": 50 * MB}),
        ("0::/job", v2("job", 90 * MB, f"{10 * MB}\nshmem {30 * MB}")),
        ("4:memory:/job", v1("job", 90 * MB, f"{10 * MB}\ntotal_shmem {30 * MB}")),
        ("0::/docker/hidden", v2(".", 50 * MB)),
        ("0::/../elsewhere", v2(".", 50 * MB)),
        ("unreadable", v2(".", 50 * MB)),
        ("5:cpu:/other\n4:memory:/job/step\n0::/", v1("job", 60 * MB, 10 * MB) | v1("other", MB)),
        ("4:hugetlb,memory:/job", v1("job", 50 * MB)),
        ("4:memory:/docker/hidden", v1(".", 2**63, above=50 * MB)),
    ],
)
def test_fifty_megabytes_are_left(own, files, mount):
    mount(own, files)
    with pytest.raises(MemoryError, match="128 MB of memory and 50 MB is available"):
        lrcore.datasets.make_low_rank((4000, 4000), 1).to_array()


def test_groups_without_a_limit(mount):
    mount("0::/job", v2("job", "max", 10**15) | v2("other", MB))
    assert lrcore.datasets.make_low_rank((3000, 3000), 1).to_array().shape == (3000, 3000)
