"""Twenty-year studies against the one-year `island`, each planned warm and in full."""

import argparse
import time

from common import case_study, print_table

import hybridgrid

CASES = ("island", "real-grid", "real-island")


def main(rounds: int = 5) -> None:
    results = {case: hybridgrid.plan(case_study(case)) for case in CASES}
    seconds: dict[str, list[float]] = {case: [] for case in CASES}
    for _ in range(rounds):  # in turn, so that a busy machine slows them all alike
        for case in CASES:
            began = time.process_time()
            hybridgrid.plan(case_study(case))
            seconds[case].append(time.process_time() - began)
    middle = {case: sorted(each)[rounds // 2] for case, each in seconds.items()}
    rows = [
        [
            case,
            f"{middle[case]:.2f} s",
            f"{middle[case] / middle['island']:.1f}×",
            f"{result.objective:,.0f}",
            result.status,
            f"{result.gap:.1e}",
        ]
        for case, result in results.items()
    ]
    print_table(["Study", "CPU time", "Against island", "Objective", "Status", "Gap"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="plans of each, for the median")
    main(parser.parse_args().rounds)
