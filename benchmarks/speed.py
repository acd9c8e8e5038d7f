"""The speed of `cpass`, against the one-drop-at-a-time transcription in `tests/reference.py`.

Times are processor time on one thread. Rivals take turns within one run, so their ratio means something
even on a busy machine.
"""

import argparse
import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import cpass
from cpass.solve import alternating, moves
from cpass.solve.driver import initial_state
from cpass.solve.precoders import WeightedMse
from tests.reference import Drop

ROUNDS = 5
# Table II's highest power of M, K and the grid size in each block.
TABLE_II = {"precoder": (3, 1, 0), "split": (1, 2, 0), "positions": (2, 2, 1), "radiation": (3, 2, 0)}
USUAL = {"ports": 4, "users": 4, "grid_points": 201}
STRETCHED = {"ports": (8, 32), "users": (8, 32), "grid_points": (201, 801)}
PEAK_SCRIPT = """
import pathlib, re, resource, sys, time, cpass
ports, users, drops = map(int, sys.argv[1:])
began = time.process_time()
cpass.optimize(cpass.center_fed(ports), cpass.drop_users(users, drops))
status = pathlib.Path("/proc/self/status")  # on Linux, getrusage would count the parent's memory too
peak = 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]) if status.exists() else None
print(time.process_time() - began, peak or resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    with threadpool_limits(1):
        began = time.process_time()
        result = function(*arguments)
        return time.process_time() - began, result


def _plain(users: np.ndarray, ports: int) -> list[float]:
    return [Drop(places, ports, cpass.Radio()).solve()[-1] for places in users]


def race(ports: int, users: int, drops: int, seed: int) -> pd.DataFrame:
    """The baseline and both solvers on the same drops. Each round gives the baseline a share of them."""
    system, places = cpass.center_fed(ports), cpass.drop_users(users, drops, seed)
    seconds, rates, shares = np.zeros(4), np.zeros(4), np.array_split(places, min(ROUNDS, drops))
    for share in shares:
        rivals: tuple[Callable[..., Any], ...] = (
            partial(_plain, share, ports),
            lambda: cpass.optimize(system, places).sum_rate / len(shares),
            lambda part=share: [cpass.optimize(system, one).sum_rate for one in part],
            lambda part=share: cpass.optimize(system, part, "direct").sum_rate,
        )
        for j, rival in enumerate(rivals):
            spent_s, found = timed(rival)
            seconds[j], rates[j] = seconds[j] + spent_s, rates[j] + np.sum(found)
    seconds[1] /= len(shares)  # it solved every drop in every round
    names = ["Plain transcription", "Algorithm 1, batched", "Algorithm 1, a drop at a time", "Direct solver"]
    columns = {"ms per drop": 1000 * seconds / drops, "Speed-up": seconds[0] / seconds}
    return pd.DataFrame({"Solver": names, **columns, "Mean rate (bit/s/Hz)": rates / drops})


def _one_block(state: moves.State, mse: WeightedMse, block: str) -> None:
    if block == "precoder":
        mse.best_precoder(state.channel)
        return
    for move in moves.BLOCKS[block](state):
        alternating.step(move, mse)


def _block_seconds(drops: int, ports: int, users: int, grid_points: int) -> list[float]:
    system = cpass.center_fed(ports)
    state = initial_state(system, cpass.drop_users(users, drops), system.initial_design(), grid_points, "mrt")
    mse = WeightedMse.at(state)
    return [min(timed(_one_block, state, mse, block)[0] for _ in range(ROUNDS)) for block in TABLE_II]


def growth(drops: int) -> pd.DataFrame:
    """The exponent of each block's time in M, K and the grid size, between the sizes in `STRETCHED`."""
    columns: dict[str, Any] = {"Block": list(TABLE_II)}
    for j, (label, (name, sizes)) in enumerate(zip(("M", "K", "Grid"), STRETCHED.items(), strict=True)):
        small, large = (np.log(_block_seconds(drops, **USUAL | {name: size})) for size in sizes)
        columns[f"{label}, Table II"] = [powers[j] for powers in TABLE_II.values()]
        columns[f"{label}, measured"] = (large - small) / np.log(sizes[1] / sizes[0])
    return pd.DataFrame(columns)


def scale(drops: int) -> pd.DataFrame:
    """Time and peak memory of Algorithm 1 up to 100 times `drops`, each case in a process of its own."""
    rows = []
    for case in ((4, 4, drops), (4, 4, 10 * drops), (4, 4, 100 * drops), (17, 10, drops)):
        command = [sys.executable, "-c", PEAK_SCRIPT, *map(str, case)]
        printed = subprocess.check_output(command, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
        spent_s, peak_bytes = map(float, printed.split())
        rows.append([*case, 1000 * spent_s / case[2], peak_bytes / 1e6])
    return pd.DataFrame(rows, columns=["M", "K", "Drops", "ms per drop", "Peak memory (MB)"])


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next(
        (line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.machine()
    )
    software = f"{platform.system()}, Python {platform.python_version()}, NumPy {np.__version__}"
    return f"{name}, {os.cpu_count()} cores, {software}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use 20 drops: a trial, not a result")
    drops = 20 if parser.parse_args().quick else 1000
    print(hardware())
    parts: dict[str, Callable[[], pd.DataFrame]] = {
        f"M = K = 4, {drops} drops": partial(race, 4, 4, drops, 0),
        f"M = 17, K = 10, {max(drops // 20, 2)} drops": partial(race, 17, 10, max(drops // 20, 2), 0),
        "Exponents of growth": partial(growth, drops // 10),
        "Many drops": partial(scale, drops),
    }
    for title, measure in parts.items():
        print(f"\n{title}\n{measure().round(2).to_string(index=False)}", flush=True)


if __name__ == "__main__":
    main()
