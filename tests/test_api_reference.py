"""The reference of the public API: complete, true, and up to date."""

import doctest
from contextlib import chdir

import pytest

import sternum
from sternum.cli.main import main
from tools import api

CALLED = [each for owner in api.exported() for each in (owner, *api.methods(owner))]
CALLED += [each for each in api.subject() if each.is_function]


def named(objects):
    return pytest.mark.parametrize("owner", objects, ids=lambda owner: owner.path)


def test_the_page_is_up_to_date():
    assert api.PAGE.read_text("utf-8") == api.page(), "run `python -m tools.api`"


def test_the_page_has_all_that_is_exported():
    assert sorted(api.EXPORTS) == sorted(sternum.__all__)
    for name in ("Result", "Stream"):
        public = {key for key, value in vars(getattr(sternum, name)).items() if callable(value) and key[0] != "_"}
        assert public == set(api.EXPORTS[name])
    assert {"Hrv", "Episode", "Annotation", "News"} <= {part.name for part in api.parts()}


@named([each for each in CALLED if not api.fields(each)])
def test_each_parameter_is_described_in_order_and_no_other(owner):
    described = [entry.name for entry in api.section(owner, "parameters") if entry.description]
    assert described == [each.name for each in api.parameters(owner)]
    assert owner.is_class or api.section(owner, "returns")


@named([each for each in (*CALLED, *api.parts(), *api.subject()) if api.fields(each)])
def test_each_field_is_described_once_and_no_other(owner):
    described = [entry.name for entry in api.section(owner, "attributes") if entry.description]
    assert sorted(described) == sorted(field.name for field in api.fields(owner))


@pytest.fixture(scope="module")
def after_the_demo(tmp_path_factory):
    with chdir(folder := tmp_path_factory.mktemp("examples")):
        assert main(["demo"]) == 0
    return folder


@named([api.package(), *CALLED])
def test_the_example_prints_what_it_shows(owner, after_the_demo):
    example = doctest.DocTestParser().get_doctest(owner.docstring.value, {"sternum": sternum}, owner.path, None, 0)
    with chdir(after_the_demo):
        outcome = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(example)
    assert outcome.attempted
    assert not outcome.failed
