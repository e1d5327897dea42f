"""`tools/check_wheel.py` runs these remedies for real."""

from importlib import metadata

from sternum_sim.extras import how_to_install


def test_the_remedy_names_this_python_and_the_extras_own_libraries(monkeypatch):
    monkeypatch.setattr("sys.executable", "/my tools/python")
    monkeypatch.setattr(metadata, "requires", lambda _: ["a", "b>=1,<2; extra == 'lsl'", "c; extra == 'test'"])
    monkeypatch.setattr("importlib.util.find_spec", lambda _: True)
    assert how_to_install("lsl") == 'run `"/my tools/python" -m pip install "b>=1,<2"`'
    monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
    assert how_to_install("lsl") == 'run `uv pip install --python "/my tools/python" "b>=1,<2"`'


def test_source_that_was_never_installed_is_told_to_use_its_clone(monkeypatch):
    def absent(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "requires", absent)
    assert how_to_install("lsl").endswith('".[lsl]"` in a clone of Sternum')
