"""`python -m benchmarks.unaided [COUNT [FIRST]]`: how many generated plants start and run without help."""

import statistics
import sys
import time
import warnings

import procnet as pn
from benchmarks.plants import KINDS, SPAN, generated

AGREEMENT = 0.02  # with the design balance, which leaves out static heads and the like


def trial(seed: int) -> float:
    """Start a plant and run it through its upsets. Gives the processor time of the steady state."""
    plant = generated(seed)
    model, began = plant.flowsheet.compile(), time.process_time()
    point = model.steady_state(time_limit="1 min", progress=False)
    seconds = time.process_time() - began
    for name, value in plant.design.items():
        if not abs((point[name] / value).m_as("") - 1) < AGREEMENT:
            raise pn.ProcnetError(f"{name} is {point[name]:.4g~}, and was designed to be {value:.4g}.")
    model.simulate(SPAN, start=point, changes=plant.upsets, time_limit="2 min", progress=False)
    return seconds


def main(count: int = 120, first: int = 0) -> int:
    """Print each failure, and the totals."""
    warnings.simplefilter("error", pn.ProcnetWarning)
    times = []
    for seed in range(first, first + count):
        try:
            times.append(trial(seed))
        except (pn.ProcnetError, pn.ProcnetWarning) as error:
            print(f"seed {seed}, {KINDS[seed % len(KINDS)].__name__}: {error}", flush=True)
    print(f"{len(times)} of {count} plants start and run.")
    if times:
        print(
            f"Their steady states take {statistics.median(times):.2f} s at the median, and {max(times):.1f} s at most."
        )
    return len(times) != count


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
