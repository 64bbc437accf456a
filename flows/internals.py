"""The one place that leans on Prefect's internals. If they change, a run's last task records may be lost; no more.

Prefect sends task runs and logs from queues of its own, and drains them only as the process exits. The embedded server
has gone by then, and there is no public call that drains the queue of task runs.
"""

import logging

_WAIT_SECONDS = 10


def send_queued_records() -> None:
    try:
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        for worker in (EventsWorker, APILogWorker):
            worker.drain_all(timeout=_WAIT_SECONDS)
    except (ImportError, AttributeError, TypeError, TimeoutError) as error:
        logging.getLogger("tnuos").warning("Warning: Prefect may lack this run's last tasks and logs (%r).", error)
