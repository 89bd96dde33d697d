"""How synecs's time and memory change with a network's size, with recording, and with cores."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

from timing import ROOT, SCENES, SYNECS, Run, execute, print_table, run_synecs

Edits = dict[str, str]
# Ten times the neurons with the same inputs each, which keeps the activity.
TENFOLD: Edits = {"10000": "100000", "8000": "80000", "Probability(0.1)": "Probability(0.01)"}
EVERY_SPIKE: Edits = {"cells[0..100]": "cells"}
SWEEP = ROOT / "scenes" / "synaptic-normalization" / "model.ron"


def run_edited(name: str, edits: Edits, *flags: str) -> Run:
    """Run a benchmark scene with some of its text replaced, on one thread."""
    text = (SCENES / f"{name}.ron").read_text()
    for old, new in edits.items():
        if old not in text:
            raise ValueError(f"{name}.ron no longer holds {old}")
        text = text.replace(old, new)
    with tempfile.TemporaryDirectory() as folder:
        scene = Path(folder) / "scene.ron"
        scene.write_text(text)
        return run_synecs(scene, 1, "--no-report", *flags)


def synapses(run: Run) -> float:
    """The synapses of a run's network."""
    return float(sum(entry["synapses"] for entry in run.details["projections"].values()))


def event_ns(run: Run) -> float:
    """The loop's time for each spike at each synapse."""
    cells = run.details["populations"]["cells"]
    return float(1e9 * run.run_s / (cells["spikes"] * synapses(run) / cells["size"]))


def print_sizes(rounds: int) -> None:
    """Both Brunel networks at their usual size and at ten times it."""
    rows = [["network", "synapses", "peak bytes per synapse", "built per second", "ns per event"]]
    for name in ["brunel", "brunel-stdp"]:
        start = partial(run_edited, name, {}, "--duration", "500 ms")
        usual = [start() for _ in range(rounds)]
        large = [run_edited(name, TENFOLD, "--duration", "500 ms")]
        for runs in [usual, large]:
            count = synapses(runs[0])
            memory = max(run.peak_bytes for run in runs) / count
            built = count / median(run.build_s for run in runs)
            cost = median(map(event_ns, runs))
            rows.append(
                [
                    name,
                    f"{count / 1e6:.0f} million",
                    f"{memory:.1f}",
                    f"{built / 1e6:.1f} million",
                    f"{cost:.2f}",
                ]
            )
    print_table("Size, over 0.5 simulated seconds", rows)


def interleave(rounds: int, *timers: Callable[[], float]) -> list[float]:
    """The median of each timer."""
    times = [[timer() for timer in timers] for _ in range(rounds)]
    return [median(column) for column in zip(*times, strict=True)]


def sweep_s(threads: int) -> float:
    """The whole time of a sweep of eight points."""
    with tempfile.TemporaryDirectory() as out:
        vary = [
            "--vary",
            "eta=0.1,0.2,0.3,0.4,0.5,0.6,0.8,1",
            "--trials",
            "256",
            "--threads",
            str(threads),
        ]
        return execute([SYNECS, "sweep", SWEEP, *vary, "--out", out, "--quiet", "--no-report"])[1]


def main(rounds: int) -> None:
    """Measure and print."""
    print_sizes(rounds)
    few, every = interleave(
        3 * rounds,
        lambda: run_edited("brunel", {}).run_s,
        lambda: run_edited("brunel", EVERY_SPIKE).run_s,
    )
    cost = f"{100 * (every / few - 1):+.1f}%"
    print(f"\nRecording every spike of brunel: {every:.3f} s against {few:.3f} s, {cost}")
    one, two = interleave(rounds, partial(sweep_s, 1), partial(sweep_s, 2))
    print(
        f"A sweep: {one:.2f} s on one thread and {two:.2f} s on two, {one / two:.2f} times as fast"
    )
