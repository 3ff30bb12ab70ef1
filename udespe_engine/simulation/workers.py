"""Where batches run: in this process, in processes of their own, or on a Dask cluster that the user names."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from udespe_engine.core.errors import InputError, Problem, Unavailable
from udespe_engine.core.wording import quoted
from udespe_engine.simulation.batches import run_batch

MAX_WORKERS = 61 if os.name == "nt" else 512  # Windows can wait on no more
_PATIENCE = 0.2  # seconds between looks at Cancel
_CONNECTING = 10  # seconds

Pending = Callable[[], bytes | None]  # a batch's result; None if it is not ready yet


class WorkerLost(Exception):
    """Some batches will never come back. A new set of workers can run them again."""


@dataclass(frozen=True)
class Workers:
    submit: Callable[[str], Pending]
    count: Callable[[], int]


def cores() -> int:
    """Those that this process may use."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(usable, MAX_WORKERS)


def workers_for(count: int, scheduler: str | None) -> AbstractContextManager[Workers]:
    """With a count of 0 the work is done in this process."""
    if scheduler is not None:
        return _cluster(scheduler)
    return _processes(count) if count else _here()


@contextmanager
def _here() -> Iterator[Workers]:
    yield Workers(lambda order: lambda: run_batch(order), lambda: 1)


@contextmanager
def _processes(count: int) -> Iterator[Workers]:
    context = multiprocessing.get_context("spawn")  # a fork would copy Qt's threads' locks
    lifeline, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, context, _end_with, (lifeline,))

    def submit(order: str) -> Pending:
        future = pool.submit(run_batch, order)
        return lambda: _if_ready(future)

    try:
        yield Workers(submit, lambda: count)
    except BrokenProcessPool:
        raise WorkerLost from None
    finally:
        held.close()
        pool.shutdown()
        lifeline.close()


def _end_with(lifeline: Any) -> None:
    """A worker ends at once when the program lets go of the pipe: on Cancel, and also if the program is killed."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is the program's to answer
    threading.Thread(target=watch, daemon=True).start()


def _if_ready(future: Any) -> bytes | None:
    try:
        return future.result(_PATIENCE)
    except TimeoutError:
        return None


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    """Dask itself reruns the batches of a worker that dies."""
    remedy = "Give the address that `dask scheduler` prints, as in tcp://HOST:8786."
    if not address.strip():
        raise InputError(Problem("The scheduler's address is empty.", remedy))
    try:
        import distributed
    except ImportError:
        raise Unavailable('a cluster needs Dask; install U-DESPE with its "cluster" extra') from None
    try:
        client = distributed.Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(Problem(f"No Dask scheduler answers at {quoted(address)}.", remedy)) from None
    lost = "the scheduler was lost; the same command resumes once it is back"

    def submit(order: str) -> Pending:
        if client.status != "running":
            raise Unavailable(lost)
        future = client.submit(run_batch, order, pure=False)
        return lambda: _if_ready(future)

    try:
        yield Workers(submit, lambda: sum(client.nthreads().values()))
    except distributed.KilledWorker:
        raise WorkerLost from None
    except (CancelledError, OSError):
        raise Unavailable(lost) from None
    except ImportError:
        raise Unavailable("the cluster's workers cannot import U-DESPE; install it wherever they run") from None
    finally:
        with suppress(OSError):
            client.close(timeout=_CONNECTING)
