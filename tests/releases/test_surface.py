"""A program written against a release keeps working. Add a file here for each release, and change none."""

import json
from functools import cache
from pathlib import Path

import pytest

from tests.releases import surface

RELEASES = {path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")}
each_release = pytest.mark.parametrize("released", RELEASES.values(), ids=RELEASES)
outputs = cache(surface.outputs)


@each_release
def test_every_function_class_and_kernel_takes_the_same_calls(released):
    today = surface.functions()
    assert len(released["functions"]) > 30
    for function, before in released["functions"].items():
        now = today[function]
        places = [argument["name"] for argument in before if argument["by_place"]]
        assert [argument["name"] for argument in now if argument["by_place"]][: len(places)] == places, function
        assert {argument["name"] for argument in before} <= {argument["name"] for argument in now}, function
        needed_before, needed_now = ({each["name"] for each in both if each["needed"]} for both in (before, now))
        assert needed_now <= needed_before, function


@each_release
def test_every_flag_and_choice_is_still_there(released):
    assert set(released["flags"]) - surface.flags() == set()


@each_release
@pytest.mark.parametrize("profile", surface.PROFILES)
def test_every_key_file_and_column_is_still_there(released, profile):
    assert set(released[profile]) - outputs(profile) == set()
