"""The Dask scheduler that a study's jobs join. It runs whatever a client sends, so it admits only its own."""

import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from surrogates.simulators.borrowed_pools import cluster_library
from surrogates.simulators.queues.settings import Cluster

if TYPE_CHECKING:
    from distributed import Client, Security


@dataclass(frozen=True)
class Scheduler:
    """`address` and `tls_arguments` are what a worker needs to join."""

    client: "Client"
    address: str
    tls_arguments: list[str]

    def workers(self) -> dict[str, str]:
        """The address of each connected worker, by its name."""
        return dict(self.client.run_on_scheduler(_addresses_by_name))


def _addresses_by_name(dask_scheduler: Any) -> dict[str, str]:
    return {str(worker.name): address for address, worker in dask_scheduler.workers.items()}


def protocol_of(cluster: Cluster) -> str:
    """TLS, unless the study turns it off or asks for a transport that has none."""
    asked = cluster.options.get("scheduler_options", {}).get("protocol") or cluster.options.get("protocol", "tcp")
    asked = str(asked).removesuffix("://")
    return "tls" if asked == "tcp" and cluster.options.get("security", True) else asked


def tls_arguments(folder: Path) -> list[str]:
    certificate = str(folder / "certificate.pem")
    return ["--tls-ca-file", certificate, "--tls-cert", certificate, "--tls-key", str(folder / "key.pem")]


@contextmanager
def open_scheduler(cluster: Cluster) -> Iterator[Scheduler]:
    distributed = cluster_library("distributed")
    cluster_library("dask_jobqueue")  # for its defaults
    config = cluster_library("dask").config
    with ExitStack() as stack:
        options = _scheduler_options(cluster, config.get(f"jobqueue.{cluster.system}"))
        security = None
        arguments = []
        if options["protocol"] == "tls":
            cluster_library("cryptography")
            security = distributed.Security.temporary()
            arguments = tls_arguments(stack.enter_context(_credentials(cluster, security)))
        specification = {"cls": distributed.Scheduler, "options": options | {"security": security}}
        # TLS does not cover the scheduler's web pages, so they exist only for a study that asks for a dashboard.
        with config.set({} if options["dashboard"] else {"distributed.scheduler.http.routes": []}):
            try:
                server = distributed.SpecCluster(scheduler=specification, security=security, silence_logs=logging.ERROR)
            except (RuntimeError, ValueError, TypeError, OSError) as error:
                raise ValueError(
                    f"Dask's scheduler cannot start: {str(error).rstrip('.')}. "
                    "Check interface and scheduler_options in [cluster]."
                ) from None
        stack.enter_context(server)
        client = stack.enter_context(distributed.Client(server, set_as_default=False))
        yield Scheduler(client, server.scheduler.contact_address or server.scheduler.address, arguments)


def _scheduler_options(cluster: Cluster, defaults: dict[str, Any]) -> dict[str, Any]:
    options = dict(cluster.options.get("scheduler_options", defaults.get("scheduler-options") or {}))
    if "host" not in options:
        options.setdefault("interface", cluster.options.get("interface", defaults.get("interface")))
    options.setdefault("dashboard", False)
    options.setdefault("dashboard_address", None if options["dashboard"] else "127.0.0.1:0")
    return options | {"protocol": protocol_of(cluster)}


@contextmanager
def _credentials(cluster: Cluster, security: "Security") -> Iterator[Path]:
    """A folder that the nodes see and only we can read, with a key that serves this one command."""
    parent = os.path.expandvars(cluster.options.get("shared_temp_directory", str(cluster.folder)))
    shared = Path(parent).expanduser().absolute()
    shared.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="credentials-", dir=shared, ignore_cleanup_errors=True) as folder:
        for name, text in (("certificate.pem", security.tls_worker_cert), ("key.pem", security.tls_worker_key)):
            path = Path(folder, name)
            path.touch(mode=0o600)
            path.write_text(text)
        yield Path(folder)
