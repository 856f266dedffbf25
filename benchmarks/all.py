"""Every benchmark in turn, for the figures of docs/benchmarks.md. It takes under an hour, on a machine left alone."""

import subprocess
import sys

RUNS = (
    ("release",),
    ("full_wave",),
    ("full_wave", "--channels"),
    ("inner_step",),
    ("build",),
    ("any_cell",),
    ("families",),
    ("far_field",),
    ("formats",),
    ("pour",),
    ("step",),
    ("solver",),
    ("convergence",),
    ("palace",),
    ("full_wave", "--openems", "with horn"),
)


def main() -> None:
    failed = []
    for name, *flags in RUNS:
        print(f"\n## {' '.join([name, *flags])}", flush=True)
        if subprocess.run([sys.executable, "-u", "-m", f"benchmarks.{name}", *flags], check=False).returncode:
            failed.append(name)
    if failed:
        raise SystemExit(f"These failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
