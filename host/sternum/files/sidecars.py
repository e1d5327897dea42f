"""The JSON files that describe a BIDS table."""

from pathlib import Path

_LEVELS = 4  # the data type's folder, the session's, the subject's and the data set's


def bids_sidecars(path: Path) -> list[Path]:
    """The most general first. One in a folder above applies if every part of its name is in the table's."""
    stem = path.name.removesuffix(".gz")
    if not stem.endswith(".tsv"):
        return []
    stem = stem.removesuffix(".tsv")
    if not stem.endswith("_physio") or not stem.startswith("sub-"):
        own = path.with_name(f"{stem}.json")
        return [own] if stem.endswith("physio") and own.is_file() else []
    found: list[Path] = []
    for folder in path.absolute().parents[:_LEVELS]:
        fitting = [file for file in folder.glob("*physio.json") if set(file.stem.split("_")) <= set(stem.split("_"))]
        found = sorted(filter(Path.is_file, fitting), key=lambda file: len(file.name)) + found
        if not folder.name.startswith(("sub-", "ses-")) and not folder.parent.name.startswith(("sub-", "ses-")):
            break
    return found
