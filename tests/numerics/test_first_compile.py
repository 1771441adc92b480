"""The notice of a first compile, and the cache, in fresh processes on a fresh installation."""

import os
import shutil
import subprocess
import sys

import pytest

from srcframe._numerics import jit

LOOPS = """
from jit import compiled

@compiled
def double(x):
    return 2 * x

@compiled
def triple(x):
    return 3 * x

def use():
    return double(1) + triple(1)
"""
# Another library's compile is none of ours to announce.
USE = "import loops, numba; print(loops.use()); numba.njit(lambda: 0)()"


@pytest.fixture
def site(tmp_path):
    (site := tmp_path / "site").mkdir()
    shutil.copy(jit.__file__, site)
    (site / "loops.py").write_text(LOOPS)
    return site


def stderr_of(site, code=USE):
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    home = site.parent / "home"
    env = inherited | {"HOME": str(home), "XDG_CACHE_HOME": str(home / ".cache")}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=site, env=env, capture_output=True, text=True
    )
    assert done.stdout == "5\n", done.stderr
    return done.stderr.splitlines()


def test_a_first_compile_is_announced_once_and_a_cached_one_never(site):
    assert stderr_of(site) == [jit._KEPT]
    assert stderr_of(site) == []
    assert len(list(site.glob("__pycache__/*.nbi"))) == 2


def test_a_read_only_installation_caches_in_the_users_folder(site):
    # File modes do not bind root, but nobody can write into a file as into a folder.
    (site / "__pycache__").touch()
    assert stderr_of(site) == [jit._KEPT]
    assert stderr_of(site) == []
    assert len(list(site.parent.glob("home/**/*.nbi"))) == 2


def test_with_no_folder_at_all_it_works_and_names_the_remedy(site):
    (site / "__pycache__").touch()
    (site.parent / "home").touch()
    (notice,) = stderr_of(site)
    assert "set NUMBA_CACHE_DIR" in notice


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no flock")
def test_one_worker_speaks_for_all(site):
    # Without a cache, each of two live workers is sure to compile.
    (site / "__pycache__").touch()
    (site.parent / "home").touch()
    code = """
import loops
from joblib.externals.loky import ProcessPoolExecutor as Pool
with Pool(1) as one, Pool(1) as other:
    print(*{one.submit(loops.use).result(), other.submit(loops.use).result()})
"""
    assert stderr_of(site, code) == [jit._NOT_KEPT]
