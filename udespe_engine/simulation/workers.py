"""Where batches run: in this process, in processes of their own, or on a Dask cluster that the user names."""

import multiprocessing
import os
import queue
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from udespe_engine.base import InputError, Problem, Unavailable, quoted
from udespe_engine.simulation.batches import run_batch

MAX_WORKERS = 61 if os.name == "nt" else 512  # Windows can wait on no more
_PATIENCE = 0.2  # seconds between looks at Cancel
_CONNECTING = 10  # seconds

Pending = Callable[[], bytes | None]  # a batch's result; None if it is not ready yet


class WorkerLost(Exception):
    """Some batches will never come back. A new set of workers can run them again."""


@dataclass(frozen=True)
class Workers:
    """A set of workers, local or on a cluster, to which batches can be given."""

    submit: Callable[[str], Pending]  # takes a `Batch` as JSON
    count: Callable[[], int]  # how many workers there are now
    batch_size: int  # the trials to put in each batch


def cores() -> int:
    """Count the cores that this process may use, up to `MAX_WORKERS`."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(usable, MAX_WORKERS)


def workers_for(count: int, scheduler: str | None, apart: bool) -> AbstractContextManager[Workers]:
    """Start `count` local workers for the length of a `with` block, or connect to the Dask `scheduler` if one is named.

    Locally, this process is one of the `count`, unless it must stay free to answer, and so `apart` from them.
    """
    return _local(count, apart) if scheduler is None else _cluster(scheduler)


@contextmanager
def _local(count: int, apart: bool) -> Iterator[Workers]:
    """Run batches on this machine. Every worker takes from one queue, so none is idle while there is work."""
    waiting: queue.SimpleQueue[tuple[str, Future[bytes]] | None] = queue.SimpleQueue()

    def submit(batch_json: str) -> Pending:
        future: Future[bytes] = Future()
        waiting.put((batch_json, future))

        def ask() -> bytes | None:
            # While it waits for this batch, this process runs the next one in the queue.
            if not (apart or future.done()):
                with suppress(queue.Empty):
                    if task := waiting.get_nowait():
                        next_batch, its_future = task
                        its_future.set_result(run_batch(next_batch))
                        return future.result() if future.done() else None
            return _if_ready(future)

        return ask

    def feed(pool: ProcessPoolExecutor) -> None:
        while task := waiting.get():
            batch_json, future = task
            try:
                future.set_result(pool.submit(run_batch, batch_json).result())
            except Exception as error:
                future.set_exception(WorkerLost() if isinstance(error, BrokenProcessPool) else error)

    def abandon() -> None:
        with suppress(queue.Empty):
            while True:
                waiting.get_nowait()

    with ExitStack() as stack:
        others = count if apart else count - 1
        if others:
            pool = stack.enter_context(_processes(others))
            for _ in range(2 * others):  # two for each, so that its next batch is always in hand
                threading.Thread(target=feed, args=(pool,), daemon=True).start()
                stack.callback(waiting.put, None)
        stack.callback(abandon)
        yield Workers(submit, lambda: count, batch_size=1)


@contextmanager
def _processes(count: int) -> Iterator[ProcessPoolExecutor]:
    context = multiprocessing.get_context("spawn")  # a fork would copy the locks of Qt's threads
    lifeline, our_end = context.Pipe(duplex=False)
    with lifeline, ProcessPoolExecutor(count, context, _end_with, (lifeline,)) as pool, our_end:
        yield pool


def _end_with(lifeline: Any) -> None:
    """Make a worker end at once when the program lets go of the pipe: on Cancel, and also if the program is killed."""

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
    """Run batches on a Dask cluster. Dask itself reruns the batches of a worker that dies."""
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

    def submit(batch_json: str) -> Pending:
        if client.status != "running":
            raise Unavailable(lost)
        future = client.submit(run_batch, batch_json, pure=False)
        return lambda: _if_ready(future)

    try:
        yield Workers(submit, lambda: sum(client.nthreads().values()), batch_size=4)
    except distributed.KilledWorker:
        raise WorkerLost from None
    except (CancelledError, OSError):
        raise Unavailable(lost) from None
    except ImportError:
        raise Unavailable("the cluster's workers cannot import U-DESPE; install it wherever they run") from None
    finally:
        with suppress(OSError):
            client.close(timeout=_CONNECTING)
