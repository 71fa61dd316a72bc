"""Fails if the C interface differs from its record, cpp/abi.txt. It needs Linux on 64 bits.

Usage: check_abi.py LIBRARY [--record]. With --record it takes in additions, and nothing else.
"""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

CPP = Path(__file__).parents[1] / "cpp"
RECORD = CPP / "abi.txt"
PROGRAM = """
#include <cxxabi.h>
#include <cstdio>
#include <typeinfo>
#include "lrcore.h"
#define TYPE(x) abi::__cxa_demangle(typeid(x).name(), nullptr, nullptr, nullptr)
#define FUNCTION(f) std::printf("function " #f ": %s\\n", TYPE(f));
#define CONSTANT(c) std::printf("constant " #c " = %d\\n", c);
#define FIELD(s, f) std::printf("field " #s "." #f " at %zu: %s\\n", offsetof(s, f), TYPE(s{}.f));
"""
STRUCT = re.compile(r"typedef struct (\w+) \{(.*?)\} \1;", re.DOTALL)


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE).stdout


def read_header(name: str) -> str:
    return re.sub(r"/\*.*?\*/", "", (CPP / "include" / name).read_text(), flags=re.DOTALL)


def questions(header: str) -> Iterator[str]:
    yield from (f"FUNCTION({name})" for name in re.findall(r"\nLRCORE_API .*?(\w+)\(", header))
    yield from (f"CONSTANT({name})" for name in re.findall(r"(LRCORE_\w+) = ", header))


def fields(header: str) -> Iterator[str]:
    for struct, body in STRUCT.findall(header):
        for declaration in body.split(";"):
            pointer = re.findall(r"\(\*(\w+)\)", declaration)
            for name in pointer or re.findall(r"(\w+)(?:\[\w+\])?(?:,|$)", declaration):
                yield f"FIELD({struct}, {name})"


def declared() -> list[str]:
    """As the compiler sees them. The capsule's table is taken apart from Python's headers."""
    header, for_python = read_header("lrcore.h"), read_header("lrcore_python.h")
    table = "".join(found[0] for found in STRUCT.finditer(for_python))
    body = "\n".join([*questions(header), *fields(header + table)])
    with tempfile.TemporaryDirectory() as folder:
        source, program = Path(folder, "abi.cpp"), Path(folder, "abi")
        source.write_text(f"{PROGRAM}{table}\nint main() {{\n{body}\n}}\n")
        output_of(os.environ.get("CXX", "c++"), "-I", CPP / "include", source, "-o", program)
        return output_of(program).splitlines()


def exported(library: str) -> list[str]:
    soname = re.findall(r"SONAME +(\S+)", output_of("objdump", "--private-headers", library))
    symbols = output_of("nm", "--dynamic", "--defined-only", library).splitlines()
    return [f"soname {name}" for name in soname] + [f"symbol {s.split()[-1]}" for s in symbols]


def main(library: str, *flags: str) -> int:
    recorded, found = RECORD.read_text().splitlines(), exported(library) + declared()
    faults = [f"gone or changed: {line}" for line in recorded if line not in found]
    if flags == ("--record",) and not faults:
        RECORD.write_text("\n".join(found) + "\n")
    else:
        faults += [f"not recorded: {line}" for line in found if line not in recorded]
    print(*faults or [f"the C interface is as recorded, in {len(found)} lines"], sep="\n")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
