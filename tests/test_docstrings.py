"""Every public function and class documents each of its arguments, and its examples run."""

import doctest
import inspect
import re
from importlib import import_module

import matplotlib.pyplot as plt
import pytest

import humpyard as hy
from humpyard import line

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (hy, line)
    for name in module.__all__
    if callable(getattr(module, name))
}


def arguments(thing):
    if isinstance(thing, type) and thing.__init__.__class__.__name__ == "wrapper_descriptor":
        return []
    if thing is hy.Status:
        return list(hy.Status.__members__)
    return [name for name in inspect.signature(thing).parameters if not name.startswith("_")]


@pytest.mark.parametrize("name", PUBLIC)
def test_each_argument_has_an_entry(name):
    text = inspect.getdoc(PUBLIC[name]) or ""
    entries = re.findall(r"^([\w*, ]+?)(?: : .*)?\n {4}\S", text, flags=re.MULTILINE)
    documented = {word.strip("* ") for entry in entries for word in entry.split(",")}
    assert text
    assert set(arguments(PUBLIC[name])) - documented == set()


@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in (PUBLIC[name].__doc__ or "")])
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = dict(vars(inspect.getmodule(PUBLIC[name])))
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    plt.close("all")
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", ["errors", "yard.parts", "yard.trains", "yard.yard"])
def test_the_examples_of_members_and_helpers_run(name):
    failed, attempted = doctest.testmod(import_module(f"humpyard.{name}"))
    assert attempted and not failed
