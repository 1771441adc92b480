"""Runs and studies on a real Dask cluster, which these tests start on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import dask
import pandas as pd
import pytest
from distributed import Client, Event, LocalCluster
from joblib import Parallel, delayed, parallel_config

from clusterers import Dies
from known_groups import FLAT, overlapping, two_groups
from srcframe import SRC, FitError, InputError, compare, compare_groups
from srcframe._estimators import fitted
from srcframe._inference import permutation
from srcframe._parallel import dask_backend
from srcframe._parallel.dask_scheduler import on_dask_scheduler
from srcframe._runs.run import TABLES, check, run
from srcframe._runs.study import checkpoint
from srcframe._runs.study.compare import compare_spec
from srcframe.seams._registry import installed
from support import ROOT
from witness import Stalls, Witness

DATA = {"simulation": {"b1": 1.0, "group_sizes": [6, 5], "n_points": 15}}
MODEL = {"warp": "shift", "kernel": "matern", "n_starts": 2, "n_clusters": 2}
IMPATIENT = {"distributed.comm.timeouts.connect": "0.3s"}

pytestmark = pytest.mark.filterwarnings("ignore:Workers of .* have several threads")


def scheduler():
    pages = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    return LocalCluster(n_workers=0, host="127.0.0.1", silence_logs=100, **pages)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder in which the example plug-in package is installed, for here and for the workers."""
    folder = tmp_path_factory.mktemp("site")
    shutil.copytree(ROOT / "plugins" / "srcframe-example" / "src", folder, dirs_exist_ok=True)
    (record := folder / "srcframe_example-0.1.0.dist-info").mkdir()
    (record / "METADATA").write_text("Name: srcframe-example\nVersion: 0.1.0\n")
    (record / "entry_points.txt").write_text("[srcframe]\nexample = srcframe_example\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        installed.cache_clear()
        dask_backend._releases.cache_clear()
        yield folder
    installed.cache_clear()
    dask_backend._releases.cache_clear()
    for name in [name for name in sys.modules if name.startswith("srcframe_example")]:
        del sys.modules[name]


@contextmanager
def cluster_of(n_workers, site):
    """A scheduler in this process, and worker processes of two threads that nothing restarts."""
    paths = os.pathsep.join(map(str, (site, ROOT / "tests")))
    with scheduler() as cluster, Client(cluster, set_as_default=False) as client:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "2", "--no-nanny", "--no-dashboard"]
        command += ["--local-directory", site / "work"]
        workers = [
            subprocess.Popen(command, env=os.environ | {"PYTHONPATH": paths})
            for _ in range(n_workers)
        ]
        try:
            client.wait_for_workers(n_workers, timeout=120)
            yield cluster
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.fixture(scope="module")
def cluster(site):
    with cluster_of(2, site) as cluster:
        yield cluster


@pytest.fixture
def address(cluster):
    return cluster.scheduler_address


@pytest.fixture(autouse=True)
def _blank_plot(monkeypatch):
    from matplotlib.figure import Figure

    from srcframe._runs.study.comparison import Comparison

    monkeypatch.setattr(Comparison, "plot", lambda _: Figure((0.1, 0.1)))


def results(found):
    assert found.fits["error"].isna().all()
    return found.fits.drop(columns="seconds").to_csv()


@pytest.mark.slow
def test_a_study_with_a_third_party_plugin_gives_the_local_results(cluster, address, tmp_path):
    spec = tmp_path / "study.yaml"
    methods = {"built in": "src", "theirs": {"model": {"warp": "sine"}}}
    study = {"scheduler": address, "datasets": {"a": DATA}, "model": MODEL, "methods": methods}
    spec.write_text(str(study | {"replications": 2}))
    here, _ = compare_spec(spec, tmp_path / "here", scheduler="none")
    before = cluster.scheduler.n_tasks
    there, notes = compare_spec(spec, tmp_path / "there", n_jobs=1)
    assert cluster.scheduler.n_tasks == before + 4
    assert results(there) == results(here)
    assert sum("--nthreads 1" in note for note in notes) == 1


@pytest.mark.slow
def test_a_run_fits_inside_the_context_and_gives_the_local_results(address, tmp_path, monkeypatch):
    fit, processes = fitted.fit_pipeline, []

    def fit_and_look(*arguments, **options):
        processes.extend(Parallel()([delayed(os.getpid)()]))
        return fit(*arguments, **options)

    monkeypatch.setattr(fitted, "fit_pipeline", fit_and_look)
    spec = tmp_path / "spec.yaml"
    model = MODEL | {"n_clusters": [1, 2], "criterion": "hannan-quinn"}
    spec.write_text(str({"scheduler": address, "data": DATA, "model": model}))
    run(spec, tmp_path / "there")
    # The written spec must reproduce the run when the cluster is long gone.
    run(tmp_path / "there" / "spec.yaml", tmp_path / "here")
    assert [process == os.getpid() for process in processes] == [False, True]
    for name in (f"{table}.csv" for table in TABLES):
        assert (tmp_path / "here" / name).read_bytes() == (tmp_path / "there" / name).read_bytes()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::srcframe.SrcframeWarning")
def test_resamples_bootstraps_and_permutations_run_on_the_workers(address, monkeypatch):
    values, _, covariate, _ = overlapping(0, n_subjects=60)
    curves, labels = two_groups(0, delay=0.02)
    monkeypatch.setattr(permutation, "_BATCH_LABELS", 50 * len(labels))
    submit, sent = dask_backend.DaskBackend.submit, []

    def counted(backend, batch, callback):
        sent.extend(arguments[0].__name__ for _, arguments, _ in batch.items)
        return submit(backend, batch, callback)

    def tables():
        results = SRC(**FLAT, n_resamples=3).fit(values, covariate).results_
        tests = compare_groups(curves, labels, n_permutations=199).pointwise
        return results.stability(), results.effects(n_bootstrap=20), tests

    monkeypatch.setattr(dask_backend.DaskBackend, "submit", counted)
    with on_dask_scheduler(address):
        there = tables()
    assert Counter(sent) == {"_relabel": 3, "_log_odds": 20, "_largest": 4}
    for pair in zip(there, tables(), strict=True):
        pd.testing.assert_frame_equal(*pair, check_exact=True)


@pytest.mark.slow
@pytest.mark.parametrize("context", ["ours", "joblib's", "threads"])
def test_a_fit_has_one_core_and_its_own_warnings(address, context):
    with Client(address, set_as_default=False) as client:
        contexts = {
            "ours": lambda: on_dask_scheduler(address),
            "joblib's": lambda: parallel_config("dask", client=client),
            "threads": lambda: parallel_config("threading", n_jobs=4),
        }
        with contexts[context]():
            fits = compare({"witness": Witness()}, {"a": DATA}, replications=8).fits
    expected = [f"seed {seed}, alone, threads [1], nested work here" for seed in range(8)]
    assert fits["warnings"].tolist() == expected


def test_a_worker_names_the_code_that_it_lacks(address, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("def task():\n    pass\n")
    monkeypatch.syspath_prepend(tmp_path)
    task = delayed(__import__("only_here").task)()
    with pytest.raises(InputError, match=r"'only_here'.*every machine"), on_dask_scheduler(address):
        Parallel()([task])


def test_a_worker_with_another_release_is_refused(address, monkeypatch):
    monkeypatch.setitem(dask_backend._releases(), "srcframe-example", "9")
    with (
        pytest.raises(InputError, match=r"srcframe-example 0\.1\.0, not 9"),
        on_dask_scheduler(address),
    ):
        Parallel()([delayed(int)()])


@pytest.mark.slow
def test_a_tasks_own_error_is_not_blamed_on_the_cluster(address):
    with pytest.raises(ZeroDivisionError), on_dask_scheduler(address):
        Parallel()([delayed(divmod)(1, 0)])


@pytest.mark.slow
def test_killing_workers_loses_no_finished_fit_and_changes_no_result(cluster, address, tmp_path):
    """It uses the cluster up, so it comes after the others that need workers."""

    def study(methods, out):
        with on_dask_scheduler(address):
            return compare(methods, {"a": DATA}, model=MODEL, replications=4, out=out)

    methods = {"src": "src", "stalls": Stalls(at=2, note=str(tmp_path / "pid"))}
    with Client(address, set_as_default=False) as client, ThreadPoolExecutor(1) as pool:
        running = pool.submit(study, methods, tmp_path / "out")
        assert Event("stalled", client).wait(120)
        os.kill(int((tmp_path / "pid").read_text()), signal.SIGKILL)
        found = running.result(120)
        assert len(client.nthreads()) == 1
    assert results(found) == results(compare(methods, {"a": DATA}, model=MODEL, replications=4))
    stored = (tmp_path / "out" / checkpoint.NAME).read_bytes()
    assert len(checkpoint.read(tmp_path / "out" / checkpoint.NAME)) == 8

    # A fit that kills whoever tries it ends the study, which can then resume.
    cluster.scheduler.allowed_failures = 0
    with pytest.raises(FitError, match=r"died.*resumes"):
        study(methods | {"dies": Dies()}, tmp_path / "out")
    assert (tmp_path / "out" / checkpoint.NAME).read_bytes() == stored


def test_a_scheduler_that_stops_gets_a_message(monkeypatch):
    monkeypatch.setattr("srcframe._parallel.dask_scheduler._await_workers", lambda *_: None)

    def tasks():
        yield delayed(int)()
        yield delayed(int)()
        cluster.close()

    with (
        scheduler() as cluster,
        dask.config.set(IMPATIENT),
        pytest.raises(FitError, match="Check that its scheduler runs"),
        on_dask_scheduler(cluster.scheduler_address),
    ):
        Parallel()(tasks())


def test_a_scheduler_without_workers_gets_a_remedy():
    with (
        scheduler() as cluster,
        dask.config.set(IMPATIENT),
        pytest.raises(InputError, match=r"has no workers\. Start some"),
        on_dask_scheduler(cluster.scheduler_address),
    ):
        pass


@pytest.fixture
def nobody_home(tmp_path):
    """A spec whose scheduler is a port that this test holds, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        spec = {"scheduler": f"127.0.0.1:{held.getsockname()[1]}", "data": DATA, "model": MODEL}
        (tmp_path / "spec.yaml").write_text(str(spec))
        yield tmp_path / "spec.yaml"


def test_an_unreachable_scheduler_gets_a_remedy_and_check_needs_none(nobody_home, tmp_path):
    with dask.config.set(IMPATIENT), pytest.raises(InputError, match=r"Cannot reach.* 127\.0\.0"):
        run(nobody_home, tmp_path / "out")
    assert len(check(nobody_home)[0].curves) == 11


def test_without_dask_the_extra_is_named(nobody_home, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"srcframe\[dask\]"):
        run(nobody_home, tmp_path / "out")


@pytest.mark.parametrize("given", ["''", "8786", "tcp://host", "tcp://:8786", "host:99999"])
def test_what_is_no_address_is_refused_with_its_line(tmp_path, given):
    (tmp_path / "spec.yaml").write_text(f"data: {DATA}\nscheduler: {given}")
    with pytest.raises(InputError, match=r"line 2.*tcp://host:8786"):
        check(tmp_path / "spec.yaml")
