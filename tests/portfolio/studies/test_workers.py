import argparse
import multiprocessing
import os
import socket
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from unittest import mock

import pytest

from pyomo_algencan._cli import workers
from pyomo_algencan.portfolio import backtest, frontier
from worker_probes import Metered, Traced

SMALL = {"tail": 0.05, "window": 60, "every": 6, "scenarios": 300, "cost": 0.002}


@pytest.fixture(params=["frontier", "backtest"])
def study(request, prices, theta):
    """Runs a study, and gives its tables as text in which every bit counts."""

    def run(**options):
        if request.param == "frontier":
            return frontier(theta.iloc[::2], tail=0.05, points=42, **options).to_csv()
        result = backtest(prices, **SMALL, **options)
        tables = vars(result) | {"track_record": result.track_record.table}
        return [table.to_csv() for table in tables.values()]

    return run


@pytest.fixture
def cap(tmp_path):
    """A rule travels with the data, so its arrivals count the copies."""
    return Traced(0.4, tmp_path / "arrivals")


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        yield executor


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed", reason="needs the extra [dask]")
    import dask

    # The scheduler opens a port for HTTP even without a dashboard.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": scheduler}
    with (
        # Or the cluster retires for good a worker that is still starting again some seconds after a death.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def options(*words):
    parser = argparse.ArgumentParser()
    workers.add_worker_arguments(parser)
    return parser.parse_args(words)


def assert_once_each(arrivals):
    assert 1 <= len(arrivals) == len(set(arrivals)) <= 2 and str(os.getpid()) not in arrivals


@pytest.mark.parametrize("threads", [1, 3])
def test_threads_give_the_serial_result_without_a_copy(study, cap, threads):
    with ThreadPoolExecutor(threads) as executor:
        assert study(executor=executor, max_weight=cap) == study(max_weight=0.4)
    assert cap.arrivals() == []


def test_a_search_gives_the_serial_result(theta, pool):
    rules = {"tail": 0.05, "points": 8, "max_assets": 3}
    assert frontier(theta, executor=pool, **rules).equals(frontier(theta, **rules))


def test_processes_give_the_serial_result_and_get_the_data_once(study, pool, cap, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    executor = Metered(pool)
    assert study(executor=executor, max_weight=cap) == study(max_weight=0.4)
    assert len(executor.sizes) >= 9 and max(executor.sizes) < 1000
    assert_once_each(cap.arrivals())
    assert list(tmp_path.iterdir()) == [cap.log]


def test_workers_without_our_files_get_no_more_copies_than_there_are_workers(study, pool, cap):
    executor = Metered(pool, remote=True)
    assert study(executor=executor, max_weight=cap) == study(max_weight=0.4)
    assert 1 <= sum(size > 1000 for size in executor.sizes) <= 2
    assert_once_each(cap.arrivals())


@pytest.mark.long
def test_dask_gives_the_serial_result_and_gets_the_data_once(study, client, cap):
    def fetched(dask_worker):
        return [key for transfer in dask_worker.transfer_incoming_log for key in transfer["keys"]]

    assert study(executor=client.get_executor(), max_weight=cap) == study(max_weight=0.4)
    assert_once_each(cap.arrivals())
    assert all(len(keys) == len(set(keys)) for keys in client.run(fetched).values())


@pytest.mark.long
@pytest.mark.parametrize(("study", "victims"), [("frontier", 1), ("backtest", 2)], indirect=["study"])
def test_dask_gives_the_serial_result_when_workers_die(study, client, cap, victims):
    import psutil

    client.wait_for_workers(2, timeout=60)
    ours, killed = [str(pid) for pid in client.run(os.getpid).values()], []

    def kill_those_with_the_data_first(done, total):
        if 2 <= done < total and not killed:
            killed.extend(sorted(ours, key=lambda pid: pid not in cap.arrivals())[:victims])
            for pid in killed:
                psutil.Process(int(pid)).kill()

    assert study(executor=client, max_weight=cap, progress=kill_those_with_the_data_first) == study(max_weight=0.4)
    assert len(killed) == victims and len(cap.arrivals()) == len(set(cap.arrivals()))


@pytest.mark.parametrize("rule", [{"max_turnover": 0.2}, {"cost_aware": True}])
def test_chained_rebalances_say_that_they_run_here(prices, pool, rule):
    executor = Metered(pool)
    with pytest.warns(UserWarning, match="each rebalance needs the last"):
        result = backtest(prices, executor=executor, **SMALL, **rule)
    assert result.wealth.equals(backtest(prices, **SMALL, **rule).wealth) and executor.sizes == []


def test_an_error_in_a_worker_reaches_the_caller(prices, pool):
    with pytest.raises(ValueError, match="overflows"):
        backtest(prices**20, executor=pool, **SMALL | {"scenarios": 1, "horizon": 100_000})


@pytest.mark.long
def test_the_options_choose_the_executor(theta, client):
    with workers.executor_from(options()) as executor:
        assert executor is None
    for words in (["--workers", "2"], ["--scheduler", client.scheduler.address]):
        with workers.executor_from(options(*words)) as executor:
            assert frontier(theta, points=7, executor=executor).equals(frontier(theta, points=7))


def test_a_process_that_dies_is_one_line():
    with pytest.raises(OSError, match="worker process died"), workers.executor_from(options("--workers", "2")) as pool:
        pool.submit(os._exit, 1).result()


def test_a_scheduler_that_does_not_answer_is_one_line(monkeypatch):
    pytest.importorskip("distributed", reason="needs the extra [dask]")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))  # ours, and not listening
        arguments = options("--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
        with pytest.raises(OSError, match="No Dask scheduler answers"), workers.executor_from(arguments):
            pass


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match=r"\[dask\]"), workers.executor_from(options("--scheduler", "unused")):
        pass


def test_a_scheduler_without_workers_is_named_whichever_timeout_dask_raises(monkeypatch):
    distributed = pytest.importorskip("distributed", reason="needs the extra [dask]")
    timeout = type("TimeoutError", (Exception,), {})  # as on Python 3.10, where it is not the built-in one
    monkeypatch.setattr("asyncio.TimeoutError", timeout)
    client = mock.MagicMock(**{"wait_for_workers.side_effect": timeout, "__exit__.return_value": False})
    monkeypatch.setattr(distributed, "Client", lambda *_, **__: client)
    with pytest.raises(OSError, match="has no workers"), workers.executor_from(options("--scheduler", "mocked")):
        pass
