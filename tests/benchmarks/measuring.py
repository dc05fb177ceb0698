"""Shared by the benchmarks. Each compares two things in one run, and prints their ratio."""

import json
import subprocess
import sys
import time

# Linux only. Unlike getrusage, this figure for peak memory does not include the parent's.
_CHILD = """
import json, re, time
{setup}
started = time.perf_counter()
{work}
peak = int(re.search("VmHWM:[^0-9]*([0-9]+)", open("/proc/self/status").read())[1]) / 1e3
print(json.dumps([time.perf_counter() - started, peak]))
"""


def fastest(*jobs, rounds=5):
    """The least time of each job. They take turns, so that a busy machine slows all alike."""
    times = [[] for _ in jobs]
    for _ in range(rounds):
        for job, record in zip(jobs, times, strict=True):
            started = time.perf_counter()
            job()
            record.append(time.perf_counter() - started)
    return [min(record) for record in times]


def in_own_process(setup, work):
    """Seconds and peak megabytes, from the quicker of two runs."""
    code = _CHILD.format(setup=setup, work=work)
    runs = (subprocess.run([sys.executable, "-c", code], capture_output=True, check=True) for _ in range(2))
    return min(json.loads(run.stdout) for run in runs)


def planning(spec):
    return in_own_process(f"import crtplan; spec = crtplan.load({spec!r}); plan = crtplan.plan", "plan(spec)")


def show_growth(what, small, large):
    print(
        f"{what}: {large[0] / small[0]:.1f} times the time ({small[0]:.2f} s, {large[0]:.2f} s); "
        f"{small[1]:.0f} MB, {large[1]:.0f} MB"
    )
