"""Work as Prefect tasks."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, cast

from prefect import State, task
from prefect.cache_policies import NO_CACHE

from tnuos.engine.jobs import Job, Result, Runner


@task(cache_policy=NO_CACHE, persist_result=False)
def carry_out(work: Callable[[], Any]) -> Any:
    """Work travels as a closed call, which Prefect and Dask do not look inside. The store has its results."""
    return work()


class PrefectRunner(Runner):
    """The tasks of one flow run. Each waits for those that it rests on, which is what Prefect's graph shows."""

    def __init__(self, scheduler: str | None = None) -> None:
        self.scheduler = scheduler
        self.states: dict[str, State[Any]] = {}

    def task(self, name: str, work: Callable[[], Result], after: Sequence[str] = ()) -> Result:
        named: Any = carry_out.with_options(name=name, task_run_name=name)
        self.states[name] = named(work, wait_for=[self.states[earlier] for earlier in after], return_state=True)
        return cast(Result, self.states[name].result())

    def spread(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterator[Result]:
        if self.scheduler is None:
            yield from super().spread(work, jobs)
            return
        from prefect_dask import DaskTaskRunner

        named = carry_out.with_options(name=work.__name__)
        with DaskTaskRunner(address=self.scheduler) as cluster:
            for future in [cluster.submit(named, {"work": partial(work, job)}) for job in jobs]:
                yield future.result()
