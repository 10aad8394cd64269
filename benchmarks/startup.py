"""The warm command, against importing its main libraries and doing nothing."""

import compileall
import sys
from pathlib import Path

from common import case_study, print_table, run_measured

import hybridgrid

ROUNDS = 7
IMPORTS = "import xarray, numba, highspy, pyomo.environ"
TOWN = Path(__file__).parent.parent / "examples" / "island-town" / "study.toml"


def main() -> None:
    compileall.compile_dir(hybridgrid.__path__[0], quiet=1)  # as pip did for the libraries
    plan = [sys.executable, "-m", "hybridgrid", "plan"]
    commands = {
        f"`{IMPORTS}`": [sys.executable, "-c", IMPORTS],
        "`plan --json`, from profiles": [*plan, case_study("island"), "--json"],
        "`plan`, from a weather file": [*plan, TOWN],
    }
    # In turn, so that the machine's drift falls on all alike. The first round may compile kernels.
    rounds = [[run_measured(command) for command in commands.values()] for _ in range(ROUNDS)]
    best = [min(runs) for runs in zip(*rounds, strict=True)]
    print_table(
        ["Command", "Seconds", "Ratio", "Peak memory, MB"],
        [
            [label, f"{seconds:.2f}", f"{seconds / best[0][0]:.2f}×", f"{peak_mb:.0f}"]
            for label, (seconds, peak_mb) in zip(commands, best, strict=True)
        ],
    )


if __name__ == "__main__":
    main()
