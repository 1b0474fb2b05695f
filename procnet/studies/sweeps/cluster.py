"""Runs cases on a Dask cluster."""

from __future__ import annotations

import pickle
import queue
import threading
import time
import uuid
import warnings
from collections.abc import Generator, Sequence
from typing import TYPE_CHECKING

from procnet.errors import ProcnetError
from procnet.studies.sweeps.job import Case, Job, Outcome, pickled

if TYPE_CHECKING:
    from distributed import Client, Future

_PATIENCE = 120.0  # seconds with no worker at all
_IN_FLIGHT = 2000  # cases that the scheduler knows of at a time
_loaded = threading.local()  # a model holds work arrays, so each of a worker's threads unpacks its own


def run_on_cluster(job: Job, cases: Sequence[Case], client: Client) -> Generator[tuple[int, Outcome]]:
    """The index and the outcome of each case, as it ends. Dask runs the cases of a lost worker again elsewhere."""
    if not hasattr(client, "submit") or not hasattr(client, "nthreads"):
        raise ProcnetError(f"client= takes a dask.distributed.Client, not a {type(client).__name__}.")
    if client.status != "running":
        raise ProcnetError(f"the Dask client is {client.status}. Connect a new one.")
    token = uuid.uuid4().hex
    # The job is a task that all cases depend on. So it goes to each worker once, and, unlike scattered data, it can be
    # made again if every worker that held it is lost.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        packed = client.submit(bytes, job.packed(), key=f"procnet-job-{token}")
    ended: queue.SimpleQueue[Future] = queue.SimpleQueue()
    running: dict[Future, int] = {}
    sent, last_seen = 0, time.monotonic()
    try:
        while running or sent < len(cases):
            if sent < len(cases) and len(running) <= _IN_FLIGHT // 2:
                batch = range(sent, min(sent + _IN_FLIGHT // 2, len(cases)))
                keys = [f"procnet-case-{token}-{index}" for index in batch]
                tasks = [pickled(cases[index]) for index in batch]
                futures = client.map(_run, [token] * len(batch), [packed] * len(batch), tasks, key=keys)
                running.update(zip(futures, batch, strict=True))
                for future in futures:
                    future.add_done_callback(ended.put)
                sent = batch.stop
            try:
                future = ended.get(timeout=1)
            except queue.Empty:
                if client.status == "running" and client.nthreads():
                    last_seen = time.monotonic()
                elif client.status == "closed" or time.monotonic() - last_seen > _PATIENCE:
                    break
                continue
            try:
                outcome = pickle.loads(future.result(timeout=1))
            except TimeoutError:  # the worker was lost with the answer, and the case is being run again
                future.add_done_callback(ended.put)
                continue
            except Exception as error:
                outcome = Outcome({}, f"the cluster could not run it: {type(error).__name__}: {error}")
            last_seen = time.monotonic()
            yield running.pop(future), outcome
        for index in [*running.values(), *range(sent, len(cases))]:
            yield index, Outcome({}, "it was not run, because the cluster had no workers.")
    finally:
        for future in [*running, packed]:
            future.release()


def _run(token: str, packed: bytes, case: bytes) -> bytes:
    if getattr(_loaded, "token", None) != token:
        _loaded.job, _loaded.token = pickle.loads(packed), token
    return pickle.dumps(_loaded.job.run(pickle.loads(case)))
