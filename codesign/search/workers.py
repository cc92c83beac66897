"""Evaluating designs on this machine's cores, or on a Dask cluster."""

import contextlib
import signal
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import joblib

from codesign.errors import Infeasible, InputError
from codesign.files.write import plain
from codesign.lifetime.evaluate import evaluate
from codesign.problem.problem import Problem

Record = dict[str, Any]
Work = Callable[..., Iterator[tuple[int, Record]]]


def rejected(design: dict[str, Any], violations: dict[str, float]) -> Record:
    """The record of a design that has no metrics. It counts as worse than any that has."""
    return {
        "design": design,
        "metrics": {},
        "violation": 10 + sum(violations.values()),
        "reason": "; ".join(violations),
        "warnings": [],
    }


def try_design(problem: Problem, detail: bool, index: int, design: dict[str, Any]) -> tuple[int, Record]:
    """One design's record. An infeasible design is a result, with its reason."""
    began = time.perf_counter()
    try:
        result = evaluate(problem.replace(design), detail)
        if missing := [name for name in problem.search.objectives if name not in result.metrics]:
            raise Infeasible(f"a truck without a pack has no {missing[0]}")
    except Infeasible as reason:
        return index, rejected(design, {str(reason): 1.0}) | {"seconds": time.perf_counter() - began}
    record: Record = {"design": design, "metrics": result.metrics, "violation": sum(result.violations.values())}
    record |= {"reason": "; ".join(result.violations), "ended_by": result.ended_by, "warnings": result.warnings}
    if detail:
        record["details"] = result.details | {"fade": result.fade.astype(float).round(3).to_dict("list")}
    return index, plain(record | {"seconds": time.perf_counter() - began})


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[None]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler: Dask is not installed.\nInstall the dask extra: pip install '.[dask]'."
        ) from None
    try:
        client = Client(address, timeout=15)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no scheduler answers ({error}).\nStart one with: dask scheduler"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError(
                f"--scheduler {address}: no worker joined in a minute.\nStart one with: dask worker {address}"
            ) from None
        with joblib.parallel_config(backend="dask"):
            yield


@contextlib.contextmanager
def workers(problem: Problem, jobs: int | None, scheduler: str | None) -> Iterator[Work]:
    """A function from designs to their numbered records, in the order that they finish.

    The problem, file contents included, is bound into the callable, so that workers need no disk and losing one loses
    nothing.
    """
    deaf = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}  # the coordinator stops them
    with _cluster(scheduler) if scheduler else joblib.parallel_config(backend="loky", **deaf):
        count = -1 if scheduler else jobs or -1
        with joblib.Parallel(count, return_as="generator_unordered", batch_size=1, pre_dispatch="all") as parallel:

            def work(designs: list[dict[str, Any]], detail: bool = False) -> Iterator[tuple[int, Record]]:
                task = joblib.delayed(partial(try_design, problem, detail))
                return parallel(task(index, design) for index, design in enumerate(designs)) if designs else iter(())

            yield work
