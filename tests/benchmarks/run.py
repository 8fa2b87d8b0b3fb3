"""Times whole commands against their targets: `python -m tests.benchmarks.run [WORD...]`.

Each runs once in a new process, after one small run that fills the bytecode and numba caches.
With words, only the rows that hold one of them run. The exit status is 1 if a target is missed.
"""

import os
import subprocess
import sys
import tempfile
import time

FULL = "-n 32 -m 32 --lambda 128"
POLAR = "--construction polar"
# (arguments, seconds allowed, gigabytes allowed)
COMMANDS = [
    ("--help", 0.5, None),
    (f"estimate {FULL}", 30, 2),
    (f"estimate {FULL} {POLAR}", 15, None),
    (f"estimate -n 256 -m 256 --lambda 256 {POLAR}", 90, 2),
    ("estimate -n 128 -m 128 --lambda 256", None, None),
    (f"estimate -n 512 -m 4096 --lambda 512 {POLAR}", None, None),
    ("simulate -n 2 -m 1 --lambda 4 --engine gates", 20, None),
    (f"verify {FULL} {POLAR}", 60, None),
    (f"verify {FULL}", None, None),
    (f"stats -n 3 --lambda 128 {POLAR} --keys 10000", 30, None),
    (f"export {FULL} {POLAR} --format qasm -o out.qasm", None, None),
    *(
        (f"draw {FULL}{construction} --kind {kind} -o out.svg", 30, None)
        for construction in ("", f" {POLAR}")
        for kind in ("circuit", "graph", "calls", "cost")
    ),
]


def measure(arguments):
    """Wall-clock seconds and peak resident gigabytes."""
    with tempfile.TemporaryDirectory() as directory, tempfile.TemporaryFile() as log:
        command = [sys.executable, "-m", "prfs_qualtran", *arguments.split()]
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=directory, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            log.seek(0)
            sys.exit(f"prfs {arguments} failed:\n{log.read().decode()[-2000:]}")
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def main(words):
    measure("simulate -n 1 --lambda 1 --engine gates")
    print("| `prfs …` | Seconds | GB | Target |\n|---|---:|---:|---|")
    missed = False
    for arguments, most_seconds, most_memory in COMMANDS:
        if words and not any(word in arguments for word in words):
            continue
        seconds, memory = measure(arguments)
        limits = [(seconds, most_seconds, "s"), (memory, most_memory, "GB")]
        target = ", ".join(f"{most} {unit}" for _, most, unit in limits if most)
        if any(most and value > most for value, most, _ in limits):
            missed, target = True, f"{target}: **missed**"
        print(f"| `{arguments}` | {seconds:.1f} | {memory:.2f} | {target} |", flush=True)
    if not words or "engines" in words:
        print(flush=True)
        missed |= subprocess.run([sys.executable, "-m", "tests.benchmarks.engines"]).returncode != 0
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
