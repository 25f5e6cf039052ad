"""python -m benchmarks [NAME ...] runs the named benchmarks, or all, each in a new process."""

import importlib
import subprocess
import sys

NAMES = (
    "demo",
    "proof",
    "simulator",
    "experiment",
    "scale",
    "moving",
    "move_up",
    "routing",
    "calibration",
    "adding",
    "trust",
    "cuts",
    "drift",
    "questions",
    "packages",
    "copies",
    "why_late",
    "performance",
    "optimism",
    "package_played",
    "posted_roster",
    "years_ahead",
    "server",
    "start",
)


def run(name: str) -> None:
    print(f"\n== {name} ==", flush=True)
    importlib.import_module(f"benchmarks.{name}").run()


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from {', '.join(NAMES)}.")
    if len(sys.argv) == 2:
        run(sys.argv[1])
    else:
        for name in sys.argv[1:] or NAMES:
            subprocess.run([sys.executable, "-m", "benchmarks", name], check=True)
