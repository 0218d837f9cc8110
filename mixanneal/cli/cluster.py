"""`--cluster ADDRESS`: a client of a Dask scheduler, for as long as the search takes."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mixanneal.problem.errors import ModelError

_CONNECTING_SECONDS = 3
_WAITING_SECONDS = 10
"""How long to wait for a first worker, which may have been started together with this command."""


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise ModelError("--cluster needs Dask", hint="pip install 'mixanneal[cluster]'") from None
    for name in ("distributed", "distributed.client"):  # which log the tracebacks of what they raise
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        get_address_host_port(address)  # a Client that is given a malformed one cannot be closed
        client = Client(address, timeout=_CONNECTING_SECONDS, set_as_default=False)
    except Exception as error:  # Each of Dask's protocols fails in a way of its own.
        hint = "give the address that `dask scheduler` prints, such as tcp://HOST:8786"
        if address.startswith(("tls://", "wss://")):
            hint = "TLS needs the certificates that Dask's configuration names under distributed.comm.tls"
        raise ModelError(f"cannot reach a Dask scheduler at '{address}': {error}", hint=hint) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WAITING_SECONDS)
        except TimeoutError:
            hint = f"start one with `dask worker {address}`"
            raise ModelError(f"the Dask scheduler at '{address}' has no workers", hint=hint) from None
        try:
            yield client
        except Exception as error:
            is_the_clusters = type(error).__module__.startswith("distributed")
            if not (is_the_clusters or isinstance(error, OSError | ImportError)):
                raise
            raise ModelError(f"the cluster at '{address}' failed: {error}") from None
