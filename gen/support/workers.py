"""Python work on several processors.

Each worker is an outside program that reads and writes pickles, and it is run as Yosys or nextpnr is.
`multiprocessing` would not do: it cannot start workers from inside a user's pool, and on Windows and macOS
its workers would run the user's script again.
"""

import os
import pickle
import sys
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, TypeVar

from gen.errors import ToolError
from gen.support.programs import Program, in_threads, processors, work_folder

Item = TypeVar("Item")
Result = TypeVar("Result")

WORKER = """
import pickle, sys
with open(sys.argv[1], "rb") as file:
    sys.path[:] = pickle.load(file)
    work, jobs = pickle.load(file)
results = [work(*job) for job in jobs]
with open(sys.argv[2], "wb") as file:
    pickle.dump(results, file)
"""
MOST_PROCESSES = 4  # each holds its own Amaranth, and a design


def share_out(items: Sequence[Item], fewest: int) -> list[Sequence[Item]]:
    """A share of `items` for each process, using only as many processes as can each have `fewest`."""
    lanes = max(1, min(processors(), MOST_PROCESSES, len(items) // fewest))
    return [items[lane::lanes] for lane in range(lanes)]


def in_processes(
    work: Callable[..., Result], jobs: Sequence[tuple[Any, ...]], *, worthwhile: bool = True
) -> list[Result]:
    """`work(*job)` for each job, shared with other processes if it is `worthwhile` to start them.

    `work` must be a top-level function of a module, without side effects. If a worker fails in any way, its
    share is done again here, so that errors are raised as if there were no workers.
    """
    lanes = max(1, min(processors(), MOST_PROCESSES, len(jobs))) if worthwhile else 1
    if lanes == 1:
        return [work(*job) for job in jobs]
    shares = [jobs[lane::lanes] for lane in range(lanes)]
    results: list[Any] = [None] * len(jobs)
    path = pickle.dumps(list(map(os.path.abspath, sys.path)))  # a worker runs in a folder of its own
    with in_threads(
        _in_worker, [path + pickle.dumps((work, share)) for share in shares[1:]]
    ) as done_elsewhere:
        for lane, done in enumerate(chain([None], done_elsewhere)):  # the first share is this process's
            results[lane::lanes] = done or [work(*job) for job in shares[lane]]
    return results


def _in_worker(task: bytes) -> list[Any] | None:
    """None if the worker fails."""
    with work_folder() as folder:
        (folder / "jobs").write_bytes(task)
        try:
            Program("a worker", (sys.executable, "-P", "-c", WORKER)).run(["jobs", "results"], folder, "log")
        except ToolError:
            return None
        return pickle.loads((folder / "results").read_bytes())
