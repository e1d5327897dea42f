"""Writes each visible sheet of a workbook as text: `workbook_sheets.py WORKBOOK FOLDER UNPACKED_BYTES ROOM_BYTES`.

This runs as a process of its own, under limits. calamine sets aside memory for the whole rectangle that a sheet's
cells span, so two cells in opposite corners would take hundreds of gigabytes.
"""

import contextlib
import csv
import json
import sys
from datetime import date, datetime, time, timedelta
from pathlib import Path

import python_calamine

DAMAGED = 3  # the exit status
_MAX_SHEETS = 200  # their files are all open at once
_MEMORY_BYTES, _MEMORY_PER_BYTE = 2**28, 24  # a cell takes 6 bytes in the densest format, and 100 while it is read
_SECONDS, _BYTES_A_SECOND = 10, 2**18


def _limit(unpacked_bytes: int, room_bytes: int) -> None:
    if sys.platform == "win32":
        return
    import resource

    for which, most in (
        (resource.RLIMIT_AS, _MEMORY_BYTES + _MEMORY_PER_BYTE * unpacked_bytes),
        (resource.RLIMIT_CPU, _SECONDS + unpacked_bytes // _BYTES_A_SECOND),
        (resource.RLIMIT_FSIZE, room_bytes),
        (resource.RLIMIT_CORE, 0),
    ):
        with contextlib.suppress(ValueError, OSError):  # a lower limit is in force already
            resource.setrlimit(which, (most, most))


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, str):
        return cell.replace("\n", " ").replace("\r", " ")
    if isinstance(cell, datetime | time):
        return cell.isoformat(timespec="microseconds")
    if isinstance(cell, date):  # as calamine gives a time on the stroke of midnight
        return f"{cell}T00:00:00.000000"
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(int(cell)) if isinstance(cell, int) else ""


def _write(sheet: python_calamine.CalamineSheet, path: Path) -> None:
    """A lone column is written bare, since its cells may be whole lines of a CSV file that was pasted in."""
    skipped = sheet.start[1] if sheet.start else 0
    rows = (list(map(_text, row[-sheet.width :] if skipped else row)) for row in sheet.iter_rows())
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        if sheet.width == 1:
            file.writelines(f"{cell}\n" for (cell,) in rows)
        else:
            csv.writer(file, delimiter=";", lineterminator="\n").writerows(rows)


def _main(path: str, folder: str, unpacked_bytes: str, room_bytes: str) -> None:
    _limit(int(unpacked_bytes), int(room_bytes))
    names: list[str] = []
    try:
        with open(path, "rb") as file:
            book = python_calamine.CalamineWorkbook.from_filelike(file)
        for about in book.sheets_metadata:
            if (
                about.visible == python_calamine.SheetVisibleEnum.Visible
                and about.typ == python_calamine.SheetTypeEnum.WorkSheet
            ):
                sheet = book.get_sheet_by_name(about.name)
                if sheet.width and sheet.height:
                    _write(sheet, Path(folder, str(len(names))))
                    names.append(about.name[:120])
            if len(names) > _MAX_SHEETS:
                sys.exit(1)
    except python_calamine.CalamineError as error:
        sys.exit(1 if "limit" in str(error).lower() else DAMAGED)
    print(json.dumps(names))


if __name__ == "__main__":
    _main(*sys.argv[1:])
