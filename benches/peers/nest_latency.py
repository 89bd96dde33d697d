"""Run the neuron and input of scenes/benchmarks/latency.ron in NEST, without plasticity."""

import time

START = time.perf_counter()  # Before the other imports: total_s includes them.

import argparse
import json
import math
import os

os.environ["PYNEST_QUIET"] = "1"  # No banner on standard output.

import nest

DT_MS = 0.1
DELAY_MS = 1.0
UP_MS = 30.0
DOWN_MS = 50.0
RATE_UP_HZ = 40.0
INPUTS = ((20, 40.0), (80, 1.0))  # How many of each neuron's synapses have a weight, in nS.


def up_down_generator(rate_hz: float, duration_s: float) -> nest.NodeCollection:
    """Give each synapse its own Poisson train, which is silent in DOWN phases."""
    period_ms = UP_MS + DOWN_MS
    cycles = math.ceil(duration_s * 1000 / period_ms)
    times = [DT_MS + cycle * period_ms + at for cycle in range(cycles) for at in (0.0, UP_MS)]
    return nest.Create(
        "inhomogeneous_poisson_generator",
        params={"rate_times": times, "rate_values": [rate_hz, 0.0] * cycles},
    )


def build(neurons: int, duration_s: float, pooled: bool) -> None:
    """Create independent neurons side by side."""
    cells = nest.Create(
        "iaf_cond_exp",
        neurons,
        {
            "C_m": 250.0, "g_L": 16.67, "t_ref": 2.5,
            "E_L": -70.0, "V_th": -55.0, "V_reset": -60.0, "V_m": -70.0,
            "E_ex": 0.0, "tau_syn_ex": 0.2,
        },
    )  # fmt: skip
    for count, weight in INPUTS:
        synapses = 1 if pooled else count
        inputs = up_down_generator(RATE_UP_HZ * count / synapses, duration_s)
        for _ in range(synapses):
            nest.Connect(inputs, cells, syn_spec={"weight": weight, "delay": DELAY_MS})
    background = nest.Create("poisson_generator", params={"rate": 1000.0})
    nest.Connect(background, cells, syn_spec={"weight": 1.0, "delay": DELAY_MS})


def parse_arguments() -> argparse.Namespace:
    """Read the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--neurons", type=int, default=100)
    parser.add_argument("--duration", type=float, default=4.0, help="simulated seconds")
    parser.add_argument(
        "--pooled",
        action="store_true",
        help="merge the inputs of each weight into one train: the same activity from 2 synapses "
        "instead of 100, which is faster but could not learn",
    )
    arguments = parser.parse_args()
    for name in ("threads", "neurons", "duration"):
        if getattr(arguments, name) <= 0:
            parser.error(f"--{name} must be positive")
    return arguments


def main() -> None:
    """Build and run the neurons, then print a JSON line."""
    arguments = parse_arguments()
    nest.verbosity = nest.VerbosityLevel.ERROR
    nest.set(resolution=DT_MS, local_num_threads=arguments.threads, rng_seed=arguments.seed)
    build(arguments.neurons, arguments.duration, arguments.pooled)
    nest.Prepare()  # Sorts the synapses and builds the target tables: part of building.
    built = time.perf_counter()
    nest.Run(arguments.duration * 1000)
    run_s = time.perf_counter() - built
    nest.Cleanup()
    neuron_seconds = arguments.neurons * arguments.duration

    result = {
        "simulator": "nest",
        "workload": "latency",
        "pooled": arguments.pooled,
        "threads": arguments.threads,
        "build_s": round(built - START, 3),
        "run_s": round(run_s, 3),
        "total_s": round(time.perf_counter() - START, 3),
        "rate_Hz": round(nest.local_spike_counter / neuron_seconds, 3),
        "neuron_seconds": neuron_seconds,
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main()
