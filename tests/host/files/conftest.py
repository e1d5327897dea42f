import pytest

import sternum


@pytest.fixture
def read(tmp_path):
    """Reads text, bytes or a list of lines as a file."""

    def run(content, fs=None, name="signal.csv", **options):
        content = "\n".join(map(str, content)) + "\n" if isinstance(content, list) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return sternum.read(tmp_path / name, fs, **options)

    return run
