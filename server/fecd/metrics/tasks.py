"""Counts the failures of background tasks."""

from prometheus_client import CollectorRegistry, Counter

from fecd.hosting import BackgroundTasks


def counted_tasks(registry: CollectorRegistry) -> BackgroundTasks:
    """Tasks whose failures are counted in `registry`. The log says which task failed."""
    failures = Counter(
        "fecd_task_failures_total", "Background tasks that failed.", registry=registry
    )
    return BackgroundTasks(lambda _: failures.inc())
