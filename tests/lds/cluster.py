"""A real Dask cluster on the loopback interface, started as the manual says."""

import subprocess
import sys
from contextlib import ExitStack, contextmanager

from distributed import Client


@contextmanager
def cluster(folder, *, workers):
    """A client, and the worker processes by name."""
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", str(folder / "scheduler.json")]
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *common]
            process = stack.enter_context(
                subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        alone = ["--nthreads", "1", "--no-nanny", "--local-directory", str(folder)]
        names = [f"worker{number}" for number in range(workers)]
        processes = {name: start("worker", "--name", name, *alone) for name in names}
        client = Client(scheduler_file=common[-1], timeout=120, set_as_default=False)
        stack.enter_context(client).wait_for_workers(workers, timeout=120)
        yield client, processes
