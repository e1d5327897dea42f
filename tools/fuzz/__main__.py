"""python -m tools.fuzz TARGET FOLDER [SECONDS]

Fuzzes one parser with Atheris. FOLDER keeps the corpus, and an input for each place that raised anything but a
`SternumError`, warnings included. An input that hangs or takes too much memory ends the run, and is kept there too.
"""

import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["sternum", "sternum_dsp"]):
    import sternum.files.edf
    import sternum.files.physionet
    import sternum.files.text  # noqa: F401
    from tools.fuzz.seeds import seeds
    from tools.fuzz.targets import TARGETS

_LIMITS = ("-timeout=120", "-rss_limit_mb=3072", "-max_len=8192")


def main(name: str, folder: str, seconds: str = "600") -> None:
    corpus = Path(folder, name)
    corpus.mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(seeds(name)):
        (corpus / f"seed-{index}").write_bytes(seed)
    scratch = Path(tempfile.mkdtemp(dir=folder))
    seen = set()

    def attempt(data: bytes) -> None:
        try:
            with warnings.catch_warnings(action="error"):
                warnings.filterwarnings("ignore", category=DeprecationWarning, module="wfdb")
                TARGETS[name](data, scratch)
        except Exception as error:  # noqa: BLE001
            last = [frame for frame in traceback.extract_tb(error.__traceback__) if "site-" not in frame.filename][-1]
            found = Path(folder, f"{name}-{Path(last.filename).stem}-{last.lineno}-{type(error).__name__}")
            if found not in seen:
                seen.add(found)
                found.write_bytes(data)
                print(f"FOUND {found}: {error}", file=sys.stderr)

    options = [f"-max_total_time={seconds}", f"-artifact_prefix={folder}/{name}-", *_LIMITS]
    atheris.Setup([sys.argv[0], str(corpus), *options], attempt)
    atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4) or sys.argv[1] not in TARGETS:
        sys.exit(f"{__doc__}\nTargets: {', '.join(TARGETS)}")
    main(*sys.argv[1:])
