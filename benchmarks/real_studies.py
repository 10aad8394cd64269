"""Twenty-year studies against the one-year `island`, each planned warm and in full."""

import argparse
import time

import numpy as np
from common import case_study, print_table

import hybridgrid

CASES = ("island", "real-grid", "real-island")


def clocks() -> np.ndarray:
    return np.array([time.perf_counter(), time.process_time()])


def main(rounds: int = 5) -> None:
    results = {case: hybridgrid.plan(case_study(case)) for case in CASES}
    seconds: dict[str, list[np.ndarray]] = {case: [] for case in CASES}
    for _ in range(rounds):  # in turn, so that a busy machine slows them all alike
        for case in CASES:
            began = clocks()
            hybridgrid.plan(case_study(case))
            seconds[case].append(clocks() - began)
    middle = {case: np.median(each, axis=0) for case, each in seconds.items()}
    rows = [
        [
            case,
            f"{middle[case][0]:.2f} s",
            *(f"{ratio:.1f}×" for ratio in middle[case] / middle["island"]),
            f"{result.objective:,.0f}",
            result.status,
            f"{result.gap:.1e}",
        ]
        for case, result in results.items()
    ]
    print_table(
        ["Study", "Time", "Against island", "In CPU time", "Objective", "Status", "Gap"], rows
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="plans of each, for the median")
    main(parser.parse_args().rounds)
