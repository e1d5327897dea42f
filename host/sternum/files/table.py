"""A table on its way from a file to a recording. Its rows come in pieces, so that a long one is never held whole."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from sternum.files import limits
from sternum.files.rates import Stated
from sternum.files.roles import Column
from sternum.model.arrays import Flags, Ints


@dataclass(frozen=True, eq=False)
class Rows:
    columns: Sequence[Column]
    no_contact: Flags  # the rows that say that an electrode was off
    blanks: Ints  # how many blank rows stood before each

    @classmethod
    def of(cls, columns: Sequence[Column]) -> "Rows":
        count = len(columns[0].values)
        return cls(columns, np.zeros(count, bool), np.zeros(count, np.int32))

    @classmethod
    def joined(cls, pieces: Sequence["Rows"]) -> "Rows":
        if len(pieces) == 1:
            return pieces[0]
        columns = [
            replace(parts[-1], values=np.concatenate([part.values for part in parts]))
            for parts in zip(*(piece.columns for piece in pieces), strict=True)
        ]
        flags, blanks = [piece.no_contact for piece in pieces], [piece.blanks for piece in pieces]
        return cls(columns, np.concatenate(flags), np.concatenate(blanks))

    def __len__(self) -> int:
        return len(self.no_contact)

    def __getitem__(self, rows: slice | Flags) -> "Rows":
        columns = [replace(column, values=column.values[rows]) for column in self.columns]
        return Rows(columns, self.no_contact[rows], self.blanks[rows])


@dataclass(frozen=True, eq=False)
class Table:
    first: Rows  # enough to tell what each column is
    rest: Iterable[Rows] = ()  # can be gone through once
    rates: Sequence[Stated] = ()
    start_time: datetime | None = None
    notes: list[str] = field(default_factory=list)  # complete once all rows have been read
    from_text: bool = True  # arrays hold more digits than anyone prints, and stay in double precision for longer

    def holding(self, rows: Rows) -> "Table":
        """The table with other rows."""
        return replace(self, first=rows[: limits.PIECE_ROWS], rest=_later_pieces(rows))


def table_of(columns: Sequence[Column], rates: Sequence[Stated] = ()) -> Table:
    """From arrays that are in memory, or mapped to it."""
    rows = Rows.of(columns)
    return Table(rows, rates=rates, from_text=False).holding(rows)


def _later_pieces(rows: Rows) -> Iterator[Rows]:
    size = limits.PIECE_ROWS
    return (rows[start : start + size] for start in range(size, len(rows), size))
