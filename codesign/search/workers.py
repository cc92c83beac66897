"""Evaluating designs in this process, on this machine's cores, or on a Dask cluster."""

import contextlib
import functools
import pickle
import signal
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass, field

import joblib

from codesign.errors import InputError
from codesign.plugins import loading, registry
from codesign.problem.inputs import plugins_of
from codesign.problem.problem import Problem
from codesign.search.trial import Design, TrialRecord, try_design

NumberedTrial = tuple[int, TrialRecord]  # with its design's place in the batch

_ALL_CORES = -1  # as joblib counts
_CONNECT_SECONDS = 15
_FIRST_WORKER_SECONDS = 60
_STUDIES_KEPT_BY_A_WORKER = 4  # a cluster may serve several at once


class Workers:
    """Evaluates one problem's designs, one after another in this process. Nothing is pickled."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def as_finished(self, designs: Sequence[Design], detail: bool = False) -> Iterator[NumberedTrial]:
        """Each design's trial, as soon as it is done. With ``detail`` it holds the report's curves."""
        for place, design in enumerate(designs):
            yield place, try_design(self._problem, design, detail)

    def in_order(self, designs: Sequence[Design], detail: bool = False) -> list[TrialRecord]:
        """The trials, in the order of the designs."""
        finished = dict(self.as_finished(designs, detail))
        return [finished[place] for place in range(len(designs))]


@dataclass(frozen=True)
class _Shipment:
    """A problem with its files' contents, and its plug-ins' code, as bytes.

    Every task carries it, so a worker needs no disk, a new worker can join at any time, and losing one loses nothing.
    """

    problem: bytes = field(compare=False, repr=False)
    plugins: bytes = field(compare=False, repr=False)
    label: uuid.UUID = field(default_factory=uuid.uuid4)


@functools.lru_cache(maxsize=_STUDIES_KEPT_BY_A_WORKER)
def _unpacked(shipment: _Shipment) -> tuple[Problem, list[registry.Plugin]]:
    """Once in each worker, so that what the problem has cached, and compiled controllers, last the whole study."""
    plugins = loading.unpack(shipment.plugins)
    with registry.using(plugins):
        return pickle.loads(shipment.problem), plugins


def _try_shipped(shipment: _Shipment, detail: bool, place: int, design: Design) -> NumberedTrial:
    problem, plugins = _unpacked(shipment)
    with registry.using(plugins):
        return place, try_design(problem, design, detail)


class _OtherProcesses(Workers):
    """Evaluates designs in a pool of processes, here or on a cluster."""

    def __init__(self, problem: Problem, pool: joblib.Parallel) -> None:
        super().__init__(problem)
        self._pool = pool
        self._shipment = _Shipment(pickle.dumps(problem), loading.pack(plugins_of(problem)))

    def as_finished(self, designs: Sequence[Design], detail: bool = False) -> Iterator[NumberedTrial]:
        if not designs:
            return
        # As an argument, joblib would leave the shipment on one Dask worker, and lose it with that worker.
        task = joblib.delayed(functools.partial(_try_shipped, self._shipment, detail))
        try:
            yield from self._pool(task(place, design) for place, design in enumerate(designs))
        except BrokenExecutor:
            raise InputError(
                "A worker was killed, as happens when memory runs out or a plug-in crashes.\n"
                "Run the same command, with fewer --jobs; finished trials are kept."
            ) from None


@contextlib.contextmanager
def _on_cluster(address: str) -> Iterator[None]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler: Dask is not installed.\nInstall the dask extra: pip install '.[dask]'."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no scheduler answers ({error}).\nStart one with: dask scheduler"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                f"--scheduler {address}: no worker joined in a minute.\nStart one with: dask worker {address}"
            ) from None
        with joblib.parallel_config(backend="dask"):
            yield


def _on_this_machine() -> contextlib.AbstractContextManager[object]:
    """The workers ignore Ctrl-C, since the coordinator stops them."""
    return joblib.parallel_config(backend="loky", initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))


@contextlib.contextmanager
def start_workers(problem: Problem, jobs: int | None, scheduler: str | None) -> Iterator[Workers]:
    """Workers for one study: all those of a Dask scheduler, or else ``jobs`` processes, by default one a core."""
    count = _ALL_CORES if scheduler or not jobs else jobs
    with _on_cluster(scheduler) if scheduler else _on_this_machine():
        if not scheduler and joblib.effective_n_jobs(count) == 1:
            yield Workers(problem)
            return
        with joblib.Parallel(count, return_as="generator_unordered", batch_size=1, pre_dispatch="all") as pool:
            yield _OtherProcesses(problem, pool)
