"""Workers on this machine.

Each is a fresh interpreter that speaks through its pipes. Unlike multiprocessing's, it never
imports the user's script, so that needs no `__main__` guard; and it ends when its pipe closes,
however the parent died.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Collection, Hashable
from contextlib import suppress
from typing import Any, Self

from hybridgrid.common.errors import InputError
from hybridgrid.study.study import Study
from hybridgrid.workflows.sweep.contents import Job
from hybridgrid.workflows.sweep.rows import Row

_ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMBA_NUM_THREADS",
    ),
    "1",
)
# Ctrl-C reaches the whole process group, and is the parent's to handle.
_PROGRAM = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "from hybridgrid.common.startup import start_quickly; start_quickly(); "
    "from hybridgrid.workflows.sweep.processes import serve; serve()"
)
_MOST_FALSE_STARTS = 3


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class ThisProcess:
    """A single worker needs no process of its own."""

    has_workers = True

    def __init__(self, cancel: threading.Event | None = None) -> None:
        from hybridgrid.workflows.sweep.runner import Runner

        self._runner = Runner(cancel)
        self._waiting: list[tuple[int, Job]] = []

    def ready(self) -> Collection[Hashable]:
        return [self]

    def submit(self, worker: Hashable, run: int, job: Job) -> None:
        self._waiting.append((run, job))

    def collect(self) -> list[tuple[int, Row | None]]:
        if not self._waiting:
            return []
        run, job = self._waiting.pop(0)
        return [(run, self._runner.run(job))]


class _Process:
    def __init__(self, replies: "queue.SimpleQueue[tuple[_Process, Any]]") -> None:
        path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        self._popen = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": path},
        )
        self.runs: list[int] = []
        self.has_started = False
        self._listener = threading.Thread(target=self._listen, args=(replies,), daemon=True)
        self._listener.start()

    def _listen(self, replies: "queue.SimpleQueue[tuple[_Process, Any]]") -> None:
        assert self._popen.stdout
        with suppress(EOFError, OSError, pickle.UnpicklingError), self._popen.stdout:
            while True:
                replies.put((self, pickle.load(self._popen.stdout)))
        replies.put((self, "ended"))

    def send(self, message: Study | Job) -> None:
        assert self._popen.stdin
        with suppress(OSError):  # its listener reports that it has died
            self._popen.stdin.write(pickle.dumps(message))
            self._popen.stdin.flush()

    def stop(self) -> None:
        assert self._popen.stdin
        self._popen.kill()
        with suppress(OSError):
            self._popen.stdin.close()
        self._popen.wait()
        self._listener.join()


class Processes:
    """`count` workers, replaced when they die.

    All start at once, but only one compiles the kernels: the others wait, then load its cache.
    """

    def __init__(self, count: int, study: Study) -> None:
        self._count, self._study = count, study
        self._replies: queue.SimpleQueue[tuple[_Process, Any]] = queue.SimpleQueue()
        self._processes: list[_Process] = []
        self._compiler: _Process | None = None
        self._is_compiled, self._false_starts = False, 0

    @property
    def has_workers(self) -> bool:
        return self._is_compiled

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._processes:
            process.stop()

    def ready(self) -> Collection[Hashable]:
        while len(self._processes) < self._count:
            self._processes.append(_Process(self._replies))
        started = [process for process in self._processes if process.has_started]
        if started and not self._is_compiled and self._compiler not in started:
            self._compiler = started[0]
            self._compiler.send(self._study)
        return started if self._is_compiled else []

    def submit(self, worker: Any, run: int, job: Job) -> None:
        worker.runs.append(run)
        worker.send(job)

    def collect(self) -> list[tuple[int, Row | None]]:
        try:
            process, reply = self._replies.get(timeout=0.25)
        except queue.Empty:
            return []
        if isinstance(reply, dict):
            return [(process.runs.pop(0), reply)]
        if reply == "ended":
            self._bury(process)
            return [(run, None) for run in process.runs]
        process.has_started = True
        self._is_compiled |= reply == "compiled"
        return []

    def _bury(self, process: _Process) -> None:
        process.stop()
        self._processes.remove(process)
        self._false_starts += not (process.has_started and self._is_compiled)
        if self._false_starts >= _MOST_FALSE_STARTS * self._count:
            raise InputError(
                f"Worker processes ({sys.executable}) keep dying as they start. Use fewer "
                "workers; with 1, the sweep runs in this process."
            )


def serve() -> None:
    """The life of a worker."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must stay out of the replies
    requests: queue.SimpleQueue[Study | Job] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # the parent has gone

    def reply(message: Row | str) -> None:
        try:
            replies.write(pickle.dumps(message))
            replies.flush()
        except OSError:
            os._exit(0)

    from hybridgrid.workflows.sweep import runner

    threading.Thread(target=listen, daemon=True).start()
    runner.keep_highs_to_one_thread()
    runner.start_numba()
    solver = runner.Runner()
    reply("started")
    while True:
        request = requests.get()
        if isinstance(request, Job):
            reply(solver.run(request))
        else:
            runner.compile_kernels(like=request)
            reply("compiled")
