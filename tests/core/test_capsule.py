"""What another extension sees of the capsule: its import, and Cython's declarations."""

import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import lrcore
from helpers import run_python

HEADERS = Path(__file__).parents[2] / "cpp" / "include"
CLIENT = """
#include "lrcore_python.h"
int import_and_ask(void) { return import_lrcore() < 0 ? -1 : lrcore_api_version(); }
int call_too_soon(void) { return lrcore_check(lrcore_fit_report(NULL, NULL)); }
"""

needs_compiler = pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("cc"), reason="compiles an extension"
)


def outcome(folder, call, before="", **versions):
    """Of a client that was built against headers with these versions."""
    for header in HEADERS.glob("*.h"):
        text = header.read_text()
        for name, value in versions.items():
            text = re.sub(rf"(?<=#define LRCORE_{name}_VERSION )\d+", str(value), text)
        (folder / header.name).write_text(text)
    (folder / "client.c").write_text(CLIENT)
    flags = ["-std=c99", "-Wall", "-Werror", "-isystem", sysconfig.get_path("include")]
    subprocess.run(["cc", *flags, "-shared", "-fPIC", "client.c"], cwd=folder, check=True)
    return run_python(f"""
import ctypes
{before}
try:
    print(ctypes.PyDLL({str(folder / "a.out")!r}).{call}())
except Exception as error:
    print(type(error).__name__, error)
""")


@needs_compiler
@pytest.mark.parametrize(
    ("versions", "expected"),
    [
        ({}, r"[1-9]\d*\n"),
        ({"API": 0}, r"[1-9]\d*\n"),
        ({"API": 99}, "ImportError .* built for version 99 .* upgrade lrcore"),
        ({"ABI": 99}, "ImportError .* binary interface 99, .* has 1; rebuild"),
    ],
)
def test_versions(tmp_path, versions, expected):
    assert re.match(expected, outcome(tmp_path, "import_and_ask", **versions))


@needs_compiler
def test_a_release_with_no_capsule(tmp_path):
    found = outcome(tmp_path, "import_and_ask", "import lrcore; del lrcore._core._C_API")
    assert found.startswith("ImportError the installed lrcore has no C interface")


@needs_compiler
def test_a_call_before_the_import(tmp_path):
    assert outcome(tmp_path, "call_too_soon").startswith("RuntimeError call import_lrcore() first")


def test_cython_declares_every_name():
    def names(text):
        return set(re.findall(r"\b(?:lrcore|LRCORE)_\w+|\w+(?=[,;]|\)\()", text))

    header = re.sub(r"/\*.*?\*/", "", (HEADERS / "lrcore.h").read_text(), flags=re.DOTALL)
    declared = set(re.findall(r"\w+", Path(lrcore.__file__).with_suffix(".pxd").read_text()))
    assert {name for name in names(header) - declared if not name.isdigit()} == {
        "LRCORE_H",
        "LRCORE_API",
    }
