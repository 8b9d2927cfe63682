"""Dagster's own executors. Those that start processes hold the home's lock for their whole run."""

import copy
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import dagster as dg

from methods.errors import InputError
from pipelines.resources import locked_for_run
from transforms.home import Home
from transforms.settings.schema import Execution

# What each step's process needs. Dagster imports the last four only as it opens its log, which
# takes longer than a small step. A fork server passes over a module that does not exist.
PRELOADED = [
    "pipelines.jobs",
    "pipelines.expectations",
    "upath.core",
    "dagster._daemon",
    "dagster._core.storage.sqlite_storage",
    "dagster._core.storage.migration.utils",
]


def check_installed(execution: Execution) -> None:
    """Refuse an executor whose package is missing."""
    if execution.executor == "dask" and not find_spec("dagster_dask"):
        raise InputError(
            'executor = "dask" needs an optional extra. Install metrolife[dask], or take the '
            "setting out of [execution] in metrolife.toml."
        )


def locking_executor(home: Home, execution: Execution) -> dg.ExecutorDefinition:
    """The executor that the settings choose."""
    check_installed(execution)
    if execution.executor == "in-process":
        return dg.in_process_executor  # The run's one `HomeResource` holds the lock.
    chosen, config = _chosen(execution)

    def create(context: dg.InitExecutorContext) -> dg.Executor:
        assert chosen.executor_creation_fn
        return _Locking(home, chosen.executor_creation_fn(context))

    assert chosen.config_schema
    schema = chosen.config_schema.as_field()
    return dg.ExecutorDefinition(chosen.name, schema, executor_creation_fn=create).configured(
        config
    )


def _chosen(execution: Execution) -> tuple[dg.ExecutorDefinition, dict[str, Any]]:
    if execution.executor == "multiprocess":
        config: dict[str, Any] = {"max_concurrent": execution.group_count}
        if sys.platform == "linux":  # Each step is a process, which would import all this again.
            config["start_method"] = {"forkserver": {"preload_modules": PRELOADED}}
        return dg.multiprocess_executor, config
    from dagster_dask import dask_executor

    if execution.scheduler:
        return dask_executor, {"cluster": {"existing": {"address": execution.scheduler}}}
    # A local cluster would otherwise ask an outside address for its own, and open a dashboard.
    local = {"n_workers": execution.group_count, "host": "127.0.0.1", "dashboard_address": None}
    # Its workers would warn, at each step, that they cannot measure Dagster's events.
    local |= {"memory_limit": 0, "silence_logs": logging.ERROR}
    return dask_executor, {"cluster": {"local": local}}


class _Locking(dg.Executor):
    def __init__(self, home: Home, inner: dg.Executor) -> None:
        self._home, self._inner = home, inner

    @property
    def retries(self) -> Any:
        return self._inner.retries

    def execute(self, plan_context: Any, execution_plan: Any) -> Iterator[dg.DagsterEvent]:
        with locked_for_run(self._home, plan_context.run_id, plan_context.log.info), _safe_path():
            yield from self._inner.execute(self._for_inner(plan_context), execution_plan)

    def _for_inner(self, context: Any) -> Any:
        """The run's context, with two properties changed for Dask's executor.

        That insists on being the context's `executor`. It also names its tasks by `job_name` and
        step, and a scheduler takes two tasks of one name for the same task, whoever sent them.
        """
        if not type(self._inner).__module__.startswith("dagster_dask"):
            return context
        changed = {"executor": self._inner, "job_name": f"{context.job_name}-{context.run_id}"}
        seen = copy.copy(context)
        seen.__class__ = type("DaskContext", (type(context),), changed)
        return seen


@contextmanager
def _safe_path() -> Iterator[None]:
    """Keep new processes from importing the working folder's modules, such as a pipelines.py."""
    unset = "PYTHONSAFEPATH" not in os.environ
    os.environ.setdefault("PYTHONSAFEPATH", "1")
    try:
        yield
    finally:
        if unset:
            del os.environ["PYTHONSAFEPATH"]
