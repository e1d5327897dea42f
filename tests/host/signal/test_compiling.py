import importlib.util
import sys
from pathlib import Path

import numba
import pytest

from sternum.signal import compiling

SOURCE = "from sternum.signal.compiling import jit\n@jit\ndef double(x):\n    return 2 * x\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Imports a module afresh, as a new process would. Gives 21 doubled, and whether that came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / "doubling.py").write_text(SOURCE)

    def run():
        spec = importlib.util.spec_from_file_location("doubling", tmp_path / "doubling.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "doubling", module)
        compiling._say_why_it_waits.cache_clear()
        exec(spec.loader.source_to_code(Path(spec.origin).read_bytes(), spec.origin), vars(module))
        return module.double(21), bool(module.double.stats.cache_hits)

    return run


def flip_a_bit(content):
    middle = content.index(b"ELF") + 100 if b"ELF" in content else len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("damage", [lambda content: b"", lambda content: content[:-9], flip_a_bit])
def test_a_damaged_cache_file_is_replaced(run, tmp_path, damage):
    assert [run(), run()] == [(42, False), (42, True)]
    (file,) = tmp_path.glob("__pycache__/*")
    file.write_bytes(damage(file.read_bytes()))
    assert [run(), run()] == [(42, False), (42, True)]


def test_changed_source_is_compiled_again(run, tmp_path):
    run()
    (tmp_path / "doubling.py").write_text(SOURCE.replace("2 *", "10 *"))
    assert run() == (210, False)


def test_it_runs_with_no_writable_folder_and_says_what_would_help(run, monkeypatch, capsys):
    def refuse(*args, **kwargs):
        raise PermissionError

    monkeypatch.setattr("os.makedirs", refuse)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert [run(), run()] == [(42, False), (42, False)]
    assert "NUMBA_CACHE_DIR" in capsys.readouterr().err


def test_a_cache_that_was_filled_beforehand_is_read_where_nothing_can_be_written(run, monkeypatch):
    def refuse(*args, **kwargs):
        raise PermissionError

    run()
    monkeypatch.setattr("os.makedirs", refuse)
    assert run() == (42, True)


def test_a_cache_that_cannot_be_written_is_no_failure_and_leaves_nothing_behind(run, tmp_path):
    run()
    (file,) = tmp_path.glob("__pycache__/*")
    file.unlink()
    (file / "in the way").mkdir(parents=True)
    assert run() == (42, False)
    assert list(file.parent.iterdir()) == [file]


@pytest.mark.parametrize("terminal", [True, False])
def test_only_a_terminal_is_told_of_the_wait_and_only_when_there_is_one(run, monkeypatch, capsys, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    run()
    assert capsys.readouterr().err.count("Compiling") == terminal
    run()
    assert not capsys.readouterr().err
