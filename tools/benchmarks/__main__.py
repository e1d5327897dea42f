"""Print every table, and renew those that docs/figures.md shows: `python -m tools.benchmarks [TOPIC...]`."""

import subprocess
import sys
from pathlib import Path

from tools.benchmarks import TOPICS
from tools.benchmarks.page import fill

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs" / "figures.md"


def main(wanted: list[str]) -> None:
    if unknown := set(wanted) - set(TOPICS):
        sys.exit(f"no topic {', '.join(sorted(unknown))}: choose from {', '.join(TOPICS)}")
    for topic in wanted or TOPICS:
        print(f"\n## {topic}", flush=True)
        command = [sys.executable, "-X", "utf8", "-m", f"tools.benchmarks.{topic}"]
        printed = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout
        print(printed, flush=True)
        try:
            PAGE.write_text(fill(PAGE.read_text("utf-8"), topic, printed), "utf-8")
        except LookupError as error:
            sys.exit(f"{PAGE.name} was not renewed: {error}")


if __name__ == "__main__":
    main(sys.argv[1:])
