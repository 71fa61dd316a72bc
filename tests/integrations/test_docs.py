"""The examples in the docstrings, the README, the manual and ``examples/`` run.

Those of the gallery run when the manual is built.
"""

import doctest
import importlib
import pkgutil
import re
import runpy
from pathlib import Path

import imageio.v3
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


def test_video_example(tmp_path):
    example = runpy.run_path(str(ROOT / "examples" / "video.py"))
    clip = example["make_clip"](30)[:, ::4, ::4]
    fit = example["split"](clip, 2, str(tmp_path / "own.png"))
    assert 0.01 < fit.outliers.nnz / clip.size < 0.06  # The balls cover 3.5%.

    imageio.v3.imwrite(tmp_path / "clip.gif", clip[..., 1])
    example["main"]([str(tmp_path / "clip.gif"), "--output", str(tmp_path / "read.png")])
    assert (tmp_path / "read.png").read_bytes().startswith(b"\x89PNG")


def test_inpainting_example(tmp_path, capsys):
    runpy.run_path(str(ROOT / "examples" / "inpaint.py"))["main"](str(tmp_path / "a.png"), 4)
    errors = [float(line.split()[-1]) for line in capsys.readouterr().out.splitlines()]
    assert len(errors) == 2
    assert max(errors) < 0.3


def test_recommendation_example(capsys):
    example = runpy.run_path(str(ROOT / "examples" / "recommend.py"))
    example["main"](example["make_ratings"]())
    assert capsys.readouterr().out.count("film") == 9


def test_sensor_example(tmp_path, capsys):
    runpy.run_path(str(ROOT / "examples" / "sensors.py"))["main"](str(tmp_path / "a.png"))
    assert 0.8 < float(capsys.readouterr().out.split()[-1]) < 0.97
