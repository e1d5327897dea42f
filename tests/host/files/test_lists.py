"""Tables that people keep by hand, with events as the example."""

import pytest

from sternum import SternumError
from sternum.files.events import of_file, read_events


@pytest.fixture
def events(tmp_path):
    def read(content):
        (path := tmp_path / "events.csv").write_bytes(content)
        return read_events(path)

    return read


def test_a_quoted_label_may_take_several_lines(events):
    found = events(b'start,end,label\n1,2,"stairs,\nthen rest"\n3,4,5" step\n5,6,sit\n')
    assert [(event.start, event.label) for event in found] == [(1, "stairs, then rest"), (3, '5" step'), (5, "sit")]


def test_a_file_gets_its_own_events_and_those_of_no_file(events):
    found = events(b"file,start,end\na,1,2\nb.edf,3,4\n,5,6\n")
    assert [(event.start, event.file) for event in of_file(found, "study/a.edf")] == [(1, ""), (5, "")]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "it is empty"),
        (bytes(range(256)) * 4, "it is not text"),
        (b"start,label\n1,a\n", "no column end or duration"),
        (b"start,end\n10:00,10:05\n10:61,11:00\n", "line 3 has '10:61' for start"),
        (b"start,end\n1,2\n,4\n", "line 3 lacks a start"),
        (b"start,duration\n1,-2\n", "line 2 .* ends before it starts"),
        (b"start,end,label\n1,2,up, down\n", "line 2 has more than 3 cells"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_table_that_cannot_be_used_is_named_with_its_fault(events, content, words):
    with pytest.raises(SternumError, match=f"cannot read .*events.csv: .*{words}"):
        events(content)
