"""Clusters that are empty, lost or out of date. Each scheduler is the test's own, on loopback."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import humpyard as hy

TINY = hy.sample("tiny")
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
SCHEDULER = """
import asyncio, distributed

async def serve():
    local = {"host": "127.0.0.1", "port": 0, "dashboard_address": "127.0.0.1:0"}
    async with distributed.Scheduler(dashboard=False, **local) as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()

asyncio.run(serve())
"""


@contextmanager
def started(*arguments, **options):
    with subprocess.Popen([sys.executable, *arguments], **PIPES | options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def scheduler(preamble=""):
    pytest.importorskip("distributed")
    with started("-c", preamble + SCHEDULER, stderr=subprocess.DEVNULL) as process:
        yield process, process.stdout.readline().strip()


def test_an_empty_cluster_and_then_a_lost_one_each_get_a_line(tmp_path):
    (scenarios := tmp_path / "scenarios.csv").write_text("scenario,change,what,value\na,,,\nb,,,\n")
    with (
        scheduler() as (process, address),
        started("-m", "humpyard", "sweep", TINY, scenarios, "--scheduler", address) as sweep,
    ):
        assert f"{address} has no workers" in sweep.stderr.readline()
        process.kill()
        assert sweep.wait(timeout=120) == 2
        (message,) = sweep.stderr.readlines()
    assert message.startswith(f"error: lost the Dask scheduler at {address}")


def test_a_scheduler_without_the_package_is_told_to_install_it():
    with (
        scheduler("import sys; sys.modules['humpyard'] = None") as (_, address),
        pytest.raises(hy.HumpyardError, match=r"cannot load this release.*install it there"),
    ):
        hy.sweep(hy.read_yard(TINY), [hy.Scenario("as it is")], scheduler=address)


@pytest.mark.parametrize("reports", [{"release": "humpyard 9"}, {}], ids=["later", "0.1.0"])
def test_a_worker_of_another_release_is_not_believed(reports, tmp_path):
    class OtherRelease(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            figures = function(*arguments)
            del figures["release"]
            return super().submit(dict, figures | reports)

    yard, scenarios, journal = hy.read_yard(TINY), [hy.Scenario("a")], tmp_path / "journal"
    with OtherRelease(1) as executor:
        table = hy.sweep(yard, scenarios, executor=executor, journal=journal)
    assert table.status[0] == "error" and "the worker runs" in table.error[0]
    assert "optimal" not in journal.read_text()
