"""The examples in the docstrings, the README, the manual and ``examples/`` run.

Those of the gallery run when the manual is built.
"""

import doctest
import importlib
import pkgutil
import re
import runpy
from pathlib import Path

import pytest

import lrcore

ROOT = Path(__file__).parents[2]
PYTHON_BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [
    p for p in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")] if "```python" in p.read_text()
]


def test_docstrings():
    names = [found.name for found in pkgutil.walk_packages(lrcore.__path__, "lrcore.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    blocks = PYTHON_BLOCK.findall(page.read_text())
    assert blocks
    exec(compile("\n".join(blocks), str(page), "exec"), {})


def test_quickstart(tmp_path, capsys):
    example = runpy.run_path(str(ROOT / "examples" / "quickstart.py"))
    example["recover_photograph"](str(tmp_path / "picture.png"), rank=10)
    example["complete_large_matrix"](side=1000)
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
    assert float(capsys.readouterr().out.split()[-1]) < 1e-6


def test_the_first_picture_beats_biharmonic_inpainting(tmp_path, capsys):
    example = runpy.run_path(str(ROOT / "examples" / "quickstart.py"))
    example["recover_photograph"](str(tmp_path / "picture.png"))
    theirs, ours = map(float, re.findall(r"([\d.]+) dB", capsys.readouterr().out))
    assert ours > theirs + 1


def test_video_example(tmp_path, capsys):
    av = pytest.importorskip("av")
    example = runpy.run_path(str(ROOT / "examples" / "video.py"))
    clip, still, moving = (str(tmp_path / f"{name}.mp4") for name in ("clip", "still", "moving"))
    with example["writing"](clip, 25, 134, 200) as write:
        for frame in example["make_clip"](30):
            write(frame)
    example["main"]([clip, "--background", still, "--motion", moving])
    said = capsys.readouterr()
    assert "30/30" in said.err
    assert 2 < float(re.search(r"([\d.]+)%", said.out)[1]) < 7  # The balls cover 3.5%.
    for path, brightness in (still, (60, 120)), (moving, (2, 12)):
        with av.open(path) as file:
            frames = [frame.to_ndarray(format="rgb24") for frame in file.decode(video=0)]
        assert len(frames) == 30
        assert brightness[0] < frames[-1].mean() < brightness[1]
    with pytest.raises(SystemExit):
        example["main"]([clip, "--motion", clip])


def test_inpainting_example(tmp_path, capsys):
    runpy.run_path(str(ROOT / "examples" / "inpaint.py"))["main"](str(tmp_path / "a.png"), 4)
    errors = [float(line.split()[-1]) for line in capsys.readouterr().out.splitlines()]
    assert len(errors) == 2
    assert max(errors) < 0.3


def test_recommendation_example(capsys):
    example = runpy.run_path(str(ROOT / "examples" / "recommend.py"))
    example["main"](example["make_ratings"]())
    said = capsys.readouterr().out
    assert said.count("film") == 13
    ours, popular = map(float, re.search(r"is ([\d.]+), and .* ([\d.]+)>", said).groups())
    assert ours > 1.5 * popular


def test_sensor_example(tmp_path, capsys):
    runpy.run_path(str(ROOT / "examples" / "sensors.py"))["main"](str(tmp_path / "a.png"))
    assert 0.8 < float(capsys.readouterr().out.split()[-1]) < 0.97
