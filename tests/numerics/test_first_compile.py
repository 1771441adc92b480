"""The notice of a first compile, and the cache, in fresh processes on a fresh installation."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from joblib import cpu_count

from srcframe import SRC
from srcframe._numerics import ahead, jit, loops, smoother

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


@pytest.mark.slow
def test_a_first_compile_is_announced_once_and_a_cached_one_never(site):
    assert stderr_of(site) == [jit._KEPT]
    assert stderr_of(site) == []
    assert len(list(site.glob("__pycache__/*.nbi"))) == 2


@pytest.mark.slow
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
@pytest.mark.slow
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


def cut_short(content):
    return content[: len(content) // 2]


def emptied(content):
    return b""


def with_a_hole(content):
    """In a data file, this leaves the pickle whole and spoils the machine code."""
    start = max(content.find(b"\x7fELF"), 0) + 16
    return content[:start] + bytes(256) + content[start + 256 :]


@pytest.mark.parametrize(
    ("suffix", "damages"), [("nbi", [cut_short, emptied]), ("nbc", [cut_short, with_a_hole])]
)
@pytest.mark.slow
def test_a_damaged_cache_is_compiled_again_and_mended(site, suffix, damages):
    stderr_of(site)
    paths = sorted(site.glob(f"__pycache__/*.{suffix}"))
    spoilt = [damage(path.read_bytes()) for path, damage in zip(paths, damages, strict=True)]
    for path, content in zip(paths, spoilt, strict=True):
        path.write_bytes(content)
    assert stderr_of(site) == [jit._KEPT]
    assert not {path.read_bytes() for path in paths} & set(spoilt)
    assert stderr_of(site) == []


def test_plug_ins_are_offered_the_compiler_without_waiting_for_numba():
    code = "import sys; from srcframe.seams import compiled; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize("room", [0, 3000], ids=["no index fits", "only the index fits"])
def test_a_cache_that_cannot_be_written_costs_only_a_notice(site, room):
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room})); "
    _, notice = stderr_of(site, limit + USE)
    assert notice.startswith("The compiled code could not be kept (File too large)")
    assert not list(site.rglob("*.nb[ic]"))


@pytest.mark.slow
def test_plain_caching_remains_if_numbas_private_classes_change(site):
    code = "import numba.core.caching as c; del c.CompileResultCacheImpl; " + USE
    assert stderr_of(site, code) == [jit._KEPT]
    assert stderr_of(site, code) == []


def test_the_second_process_compiles_for_the_types_of_a_fit():
    SRC(1, warp="shift").fit(np.random.default_rng(0).normal(size=(8, 12)))
    functions = loops.add_sums, smoother._smooth
    before = [list(each.signatures) for each in functions]
    ahead.compile_loops()
    assert all(before)
    assert [each.signatures for each in functions] == before
    assert tuple(each.__name__ for each in functions) == ahead._FUNCTIONS


@pytest.mark.slow
@pytest.mark.skipif(cpu_count() < 2, reason="needs a second core")
def test_a_first_fit_takes_those_loops_from_the_second_process(tmp_path):
    code = """
import numpy as np
from srcframe import SRC
from srcframe._numerics import jit, loops
jit._is_first_on_machine = lambda: True  # another test may hold the lock
SRC(1, warp="shift").fit(np.random.default_rng(0).normal(size=(8, 12)))
print(*(len(each.stats.cache_hits) for each in (loops.register, loops.add_sums)))
"""
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", code], env=env, text=True) == "0 1\n"
