"""Coded caching against its targets: `python -m bench.caching [--only TABLE]`. Times are processor time."""

import os
import random
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import mean

import numpy as np

from bench.tables import print_tables, table
from gen import plan_caches, schedule

PLANS = [  # users, cache, the most rows
    (8, "1/4", 256),
    (24, "1/2", 32),
    (24, "3/4", 256),
    *((100, cache, 256) for cache in ("1/10", "1/4", "9/20", "1/2", "3/5", "7/10", "3/4")),
    (1000, "1/2", 256),
    *((10_000, cache, 256) for cache in ("2/5", "1/2")),
    (10_000, "3/10", 4096),
    (10_000, "2/5", 65_536),
]
SEEDS = range(20)

Wants = Mapping[int, Iterable[int]]


def zipf(rng: random.Random) -> dict[int, int]:
    return dict(enumerate(rng.choices(range(1000), [rank**-0.8 for rank in range(1, 1001)], k=100)))


DEMANDS: dict[str, Callable[[random.Random], dict[int, int]]] = {  # each gives the file of each user
    "all want different files": lambda rng: {user: user for user in range(100)},
    "25 users active": lambda rng: {user: user for user in rng.sample(range(100), 25)},
    "10 users active": lambda rng: {user: user for user in rng.sample(range(100), 10)},
    "all want one file": lambda rng: dict.fromkeys(range(100), 0),
    "each wants one of 5": lambda rng: {user: rng.randrange(5) for user in range(100)},
    "1,000 files, Zipf 0.8": zipf,
}


def whole_files(files: Mapping[int, int], length: int) -> Wants:
    return {user: range(file * length, (file + 1) * length) for user, file in files.items()}


def plans(_: Path) -> str:
    rows = []
    for users, cache, pieces in PLANS:
        start = time.process_time()
        plan = plan_caches(users, cache, pieces=pieces)
        seconds = f"{time.process_time() - start:.2f}"
        loads = [f"{float(load):.4g}" for load in (plan.load, plan.uncoded_load, plan.best_possible_load)]
        rows.append([f"{users:,}", cache, f"{pieces:,}", f"{plan.pieces:,}", *loads, seconds, plan.origin])
    heads = [
        "users",
        "cache",
        "rows at most",
        "rows",
        "load",
        "uncoded",
        "best possible",
        "seconds",
        "made of",
    ]
    return table(heads, rows)


def demands(_: Path) -> str:
    """Files' worth for 100 users with half caches."""
    placement, rows = plan_caches(100, "1/2"), []
    F = placement.pieces
    lacks = [set(range(F)) - placement.holds(user) for user in range(100)]
    for name, demand in DEMANDS.items():
        draws = [demand(random.Random(seed)) for seed in SEEDS]
        coded = [len(placement.schedule(whole_files(files, F))) / F for files in draws]
        plain = [len({(files[user], row) for user in files for row in lacks[user]}) / F for files in draws]
        rows.append(
            [name, f"{mean(coded):.2f}", f"{min(coded):.2f} to {max(coded):.2f}", f"{mean(plain):.1f}"]
        )
    popular = mean(
        len({file for file in zipf(random.Random(seed)).values() if file >= 500}) for seed in SEEDS
    )
    rows.append(["the same, if caches held the popular half whole", "", "", f"{popular:.1f}"])
    return table(["demand", "mean", "range", "no coding"], rows)


def lengths(_: Path) -> str:
    """Files' worth for 100 different files whose pieces do not fill the 256 rows evenly."""
    placement, files = plan_caches(100, "1/2"), {user: user for user in range(100)}
    pieces = 64, 128, 256, 300, 384, 600, 1563
    loads = [f"{len(placement.schedule(whole_files(files, length))) / length:.2f}" for length in pieces]
    return table(["pieces in a file", *(f"{length:,}" for length in pieces)], [["files' worth", *loads]])


def radio(_: Path) -> str:
    """Frames that repair 8 packets for each of 32 receivers, who each overhear the others' packets."""
    rows = []
    for loss in 0.05, 0.2, 0.5:
        counts = []
        for seed in SEEDS:
            rng = random.Random(seed)
            holds = [{packet for packet in range(256) if rng.random() >= loss} for _ in range(32)]
            wants = [set(range(8 * n, 8 * n + 8)) - held for n, held in enumerate(holds)]
            counts.append((len(schedule(holds, wants)), sum(map(len, wants))))
        coded, plain = np.mean(counts, axis=0)
        worst = max(frames / lost for frames, lost in counts)
        rows.append([f"{loss:.0%}", f"{coded:.1f}", f"{plain:.1f}", f"{coded / plain:.1%}", f"{worst:.1%}"])
    return table(["loss", "frames", "plain resending", "share", "worst share"], rows)


def large_radio(_: Path) -> str:
    """`gen.schedule` for receivers that each lack their own pieces, and hold a random share of the others."""
    rows, rng = [], np.random.RandomState(0)
    cases = (32, 80, 20_000), (32, 80, 21_000), (32, 80, 10**6), (32, 15, 10**6), (100, 50, 10**6)
    for receivers, percent, pieces in cases:
        holds = []
        for receiver in range(receivers):
            held = rng.randint(100, size=pieces, dtype=np.uint8) < percent
            held[receiver::receivers] = False
            holds.append(np.flatnonzero(held).astype(np.uint32))
        start = time.process_time()
        frames = len(schedule(holds, [range(receiver, pieces, receivers) for receiver in range(receivers)]))
        seconds = f"{time.process_time() - start:.1f}"
        rows.append([f"{receivers}", f"{percent}%", f"{pieces:,}", f"{frames:,}", seconds])
    return table(["receivers", "held", "wanted pieces", "frames", "seconds"], rows)


def large_schedule(demand: str, users: int, cache: str, wanted: int) -> tuple[int, float, float]:
    """Frames, seconds and the MB of this process, for so many wanted pieces that their users do not cache."""
    placement, rng = plan_caches(users, cache), np.random.RandomState(0)
    each = int(wanted / users / (1 - placement.cache))
    if demand == "different files":
        wants = whole_files({user: user for user in range(users)}, each)
    elif demand == "20 files":
        wants = whole_files(dict(enumerate(rng.randint(20, size=users).tolist())), each)
    else:
        wants = {user: rng.randint(wanted, size=each) for user in range(users)}
    start = time.process_time()
    frames = len(placement.schedule(wants))
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return frames, time.process_time() - start, memory / 1e6


def speed(_: Path) -> str:
    kinds = "different files", "20 files", "scattered pieces"
    cases = [
        *((kind, users, cache, 10**6) for users, cache in ((100, "1/2"), (1000, "9/20")) for kind in kinds),
        *((kind, 100, "1/2", 10**7) for kind in kinds),
    ]
    rows = []
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for demand, users, cache, wanted in cases:
            frames, seconds, memory = pool.submit(large_schedule, demand, users, cache, wanted).result()
            rows.append(
                [demand, f"{users:,}", cache, f"{wanted:,}", f"{frames:,}", f"{seconds:.1f}", f"{memory:.0f}"]
            )
    return table(["demand", "users", "cache", "wanted pieces", "frames", "seconds", "MB"], rows)


def delivery(_: Path) -> str:
    """examples/deliver_files.py for 100 receivers, different files of 2 MB, half caches and 5% loss.

    It needs 2.2 GB of temporary files.
    """
    root = Path(__file__).parent.parent
    with tempfile.TemporaryDirectory() as folder:
        for n in range(100):
            Path(folder, f"file_{n}").write_bytes(random.Random(n).randbytes(2_000_000))
        command = [sys.executable, str(root / "examples" / "deliver_files.py"), folder, "--loss", "0.05"]
        return subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(root)}, text=True)


if __name__ == "__main__":
    # On Linux a new process starts from its parent's peak memory, so `speed` comes before `large_radio`.
    print_tables(__doc__, [plans, demands, lengths, radio, speed, large_radio, delivery])
