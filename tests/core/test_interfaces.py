"""The declared signatures are the real ones."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import lrcore
from lrcore import _core

STUB = ast.parse((Path(lrcore.__file__).parent / "_core.pyi").read_text())
DECLARED = {node.name: node.args for node in STUB.body if isinstance(node, ast.FunctionDef)}


def test_the_stub_names_every_binding_and_its_arguments():
    bound = {name: value for name, value in vars(_core).items() if inspect.isbuiltin(value)}
    assert bound.keys() == DECLARED.keys()
    for name, function in bound.items():
        declared = [argument.arg for argument in DECLARED[name].args + DECLARED[name].kwonlyargs]
        assert re.findall(r"(\w+): ", function.__doc__.splitlines()[0]) == declared, name


@pytest.mark.parametrize("solver", [lrcore.admira, lrcore.rcg, lrcore.complete, lrcore.svds])
def test_shared_options_are_spelled_out_and_others_refused(solver):
    parameters = inspect.signature(solver).parameters
    assert list(parameters)[-6:] == [
        "tol",
        "max_iter",
        "random_state",
        "n_threads",
        "callback",
        "progress",
    ]
    assert parameters["random_state"].default == 0
    arguments = [[[1.0]]] + [1] * (solver is not lrcore.complete)
    with pytest.raises(TypeError, match=rf"{solver.__name__}\(\) got .* argument 'tolerance'"):
        solver(*arguments, tolerance=0.1)
