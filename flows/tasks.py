"""Work as Prefect flows and tasks."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial, wraps
from typing import Any, ParamSpec, cast

from prefect import Flow, State, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.settings import get_current_settings

from tnuos.engine import interrupts
from tnuos.engine.cluster import wait_while_working
from tnuos.engine.jobs import Job, Result, Runner, runner
from tnuos.flows.gate import HEADER
from tnuos.reports.safe_text import printable

Given = ParamSpec("Given")
MOST_RECORDED = 50_000  # Characters of one parameter. Prefect refuses a flow run with over 512 kB of them.


class _Flow(Flow[Given, Result]):
    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Shorten any parameter that is too long for Prefect's record. The flow itself still gets the whole value."""
        return {
            name: value if len(text := json.dumps(value)) <= MOST_RECORDED else f"{text[:200]}... (too long to record)"
            for name, value in super().serialize_parameters(parameters).items()
        }


def our_flow(name: str, run_name: str | Callable[[], str]) -> Callable[[Callable[Given, Result]], Flow[Given, Result]]:
    """Like Prefect's `flow`, for parameters of any size. The store has the results, so Prefect keeps none."""

    def declare(function: Callable[Given, Result]) -> Flow[Given, Result]:
        stoppable = wraps(function)(lambda *values, **named: _stoppable(partial(function, *values, **named)))
        return _Flow(stoppable, name=name, flow_run_name=run_name, persist_result=False)

    return declare


def _stoppable(work: Callable[[], Result]) -> Result:
    with interrupts.allowed():
        return work()


@task(cache_policy=NO_CACHE, persist_result=False)
def carry_out(work: Callable[[], Any]) -> Any:
    """Run `work`. It comes as a function of no arguments, so that Prefect and Dask do not inspect its data."""
    return work()


class PrefectRunner(Runner):
    """The tasks of one flow run. Each waits for those that it rests on, which is what Prefect's graph shows."""

    def __init__(self, scheduler: str | None = None) -> None:
        self.scheduler = scheduler
        self._plain = runner() if scheduler else Runner()  # With a scheduler, it is the one that `on_cluster` set.
        self.states: dict[str, State[Any]] = {}

    def task(self, name: str, work: Callable[[], Result], after: Sequence[str] = ()) -> Result:
        named: Any = carry_out.with_options(name=name, task_run_name=name)
        earlier = [self.states[one] for one in after]
        with interrupts.held():
            self.states[name] = named(partial(_stoppable, work), wait_for=earlier, return_state=True)
        return cast(Result, self.states[name].result())

    def log(self, lines: Callable[[], Iterable[tuple[int, str]]]) -> None:
        logger = get_run_logger()
        for level, line in lines():
            logger.log(level, "%s", printable(line))

    def spread(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterator[Result]:
        """Jobs on a cluster are tasks too, unless the server is the embedded one.

        A worker may outlive that server, and would go on sending it records. Nor can another machine reach it.
        """
        if self.scheduler is None or HEADER in get_current_settings().client.custom_headers:
            yield from self._plain.spread(work, jobs)
            return
        from prefect_dask import DaskTaskRunner

        named = carry_out.with_options(name=work.__name__)
        with DaskTaskRunner(address=self.scheduler) as cluster:
            for future in [cluster.submit(named, {"work": partial(work, job)}) for job in jobs]:
                wait_while_working(cluster.client, future.wrapped_future)
                yield future.result()
