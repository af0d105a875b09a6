"""Every public function and class has a docstring and an example, and the examples are run."""

import doctest
import functools
import importlib
import inspect
import re

import numpy as np
import pytest

PACKAGES = ["cellprice", "cellprice.saddle", "cellprice.control", "cellprice.channels"]
MAKE_RUNS = {"run", "start", "sweep"}


def exports(package):
    module = importlib.import_module(package)
    return {name: getattr(module, name) for name in module.__all__}


PUBLIC = [
    (package, name)
    for package in PACKAGES
    for name, value in exports(package).items()
    if inspect.isclass(value) or inspect.isfunction(value)
]


def example_of(package, name):
    """Its own, or that of the name to which it sends the reader."""
    text = exports(package)[name].__doc__ or ""
    if other := re.search(r"``(\w+)`` has an example", text):
        text = exports(package)[other[1]].__doc__
    return doctest.DocTestParser().get_examples(text)


def methods_of(value):
    kinds = (property, functools.cached_property, classmethod, staticmethod)
    return {
        name
        for base in getattr(value, "__mro__", ())
        if base.__module__.startswith("cellprice.")
        for name, member in vars(base).items()
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, kinds))
    }


@pytest.mark.parametrize(("package", "name"), PUBLIC)
def test_it_has_a_docstring_and_an_example(package, name):
    value = exports(package)[name]
    assert example_of(package, name)
    assert [each for each in methods_of(value) if not inspect.getdoc(getattr(value, each))] == []


@pytest.mark.parametrize(
    ("package", "name"),
    [
        pytest.param(package, name, marks=[pytest.mark.slow] * (name in MAKE_RUNS))
        for package, name in PUBLIC
        if ">>>" in (exports(package)[name].__doc__ or "")
    ],
)
def test_its_example_gives_what_it_shows(package, name, tmp_path, monkeypatch):
    """The example of the package comes first, since the others go on from it."""
    monkeypatch.chdir(tmp_path)
    texts = [importlib.import_module(package).__doc__, exports(package)[name].__doc__]
    text = "\n\n".join(map(inspect.cleandoc, texts))
    names = {"np": np, "__name__": "example", **exports(package)}
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    assert (
        doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(example).failed == 0
    )
