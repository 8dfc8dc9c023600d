"""The examples in the docstrings of the readers and of the yard's parts run as shown."""

import doctest
from importlib import import_module

import pytest

MODULES = (
    "errors samples workbook.yard_reader workbook.events line.zones.reader "
    "yard.checker yard.events yard.parts yard.scenario yard.yard"
)


@pytest.mark.parametrize("name", MODULES.split())
def test_examples_run(name):
    failed, attempted = doctest.testmod(import_module(f"humpyard.{name}"))
    assert attempted and not failed
