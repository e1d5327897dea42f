"""A folder's labels.csv, as spreadsheets and people write it."""

import pytest

from sternum.errors import SternumError
from sternum.evaluation.records import label_numbers
from sternum.evaluation.split import people


def test_a_spreadsheets_byte_order_mark_and_short_rows_are_read(tmp_path):
    for name in "abc":
        (tmp_path / f"{name}.hea").write_text(f"{name} 0\n")
    (tmp_path / "labels.csv").write_text("record,person,ahi\na,p1,30.5\nb, p1\nc\n", "utf-8-sig")
    assert list(people(tmp_path).values()) == ["p1", "p1", "c"]
    assert label_numbers(tmp_path, "ahi") == {"a": 30.5}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"name,ahi\na,3\n", "lacks the column 'record'"),
        (b"record,ahi\na,nan\n", "'nan' under ahi for a"),
        (b"record,ahi\n\xe9,3\n", "save it as CSV in UTF-8"),
    ],
)
def test_labels_that_cannot_be_used_are_refused(tmp_path, content, message):
    (tmp_path / "labels.csv").write_bytes(content)
    with pytest.raises(SternumError, match=message):
        label_numbers(tmp_path, "ahi")
