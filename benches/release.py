"""Time the benchmark scenes beside another build of synecs, such as the last release's.

Usage: python3 benches/release.py OTHER_SYNECS [--rounds N] [--only NAME...]
"""

import argparse
import json
import statistics
import tempfile
from pathlib import Path
from typing import NamedTuple

from timing import SCENES, SYNECS, execute, print_table


class Cost(NamedTuple):
    """One run: its time from command to results, that of its loop, and its peak memory."""

    total_s: float
    loop_s: float
    peak_mb: float


def run(program: Path, scene: Path, threads: int) -> Cost:
    """Run a scene without its report. The loop of a sweep is summed over its points."""
    with tempfile.TemporaryDirectory() as out:
        flags = ["--out", out, "--threads", str(threads), "--quiet", "--no-report"]
        _, total_s, peak = execute([program, "run", scene, *flags])
        summaries = [json.loads(path.read_text()) for path in Path(out).rglob("summary.json")]
    return Cost(total_s, sum(summary.get("run_s", 0) for summary in summaries), peak / 1e6)


def compare(own: list[float], other: list[float]) -> str:
    """The medians, and the median and range of the ratios within a round."""
    ratios = [a / b for a, b in zip(own, other, strict=True)]
    medians = f"{statistics.median(own):.3g} / {statistics.median(other):.3g}"
    return f"{medians}: {statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def main() -> None:
    """Print a row for each scene. The two builds take turns to go first."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--only", nargs="+", default=[])
    arguments = parser.parse_args()
    rows = [["Scene", "Whole run, s", "Loop, s", "Peak memory, MB"]]
    for scene in sorted(SCENES.glob("*.ron")):
        if arguments.only and scene.stem not in arguments.only:
            continue
        own: list[Cost] = []
        other: list[Cost] = []
        turns = [(SYNECS, own), (arguments.other, other)]
        for _ in range(arguments.rounds):
            for program, costs in turns:
                costs.append(run(program, scene, arguments.threads))
            turns.reverse()
        cells = [compare([c[at] for c in own], [c[at] for c in other]) for at in range(3)]
        rows.append([f"`{scene.stem}`", *cells])
    print_table("This build / the other: their ratio (its range)", rows)


if __name__ == "__main__":
    main()
