"""Whatever replaces a file keeps its permissions, and shows the draft to nobody else."""

import os
import shutil
import stat
import struct
import sys

import pytest

from srcframe import SRC, simulate, write_report
from srcframe._drafts import replacing
from srcframe._files.output.folder import MANIFEST, OutputFolder
from srcframe._report import page
from srcframe._runs.study import checkpoint
from srcframe._storage import archive

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
as_root = pytest.mark.skipif(sys.platform == "win32" or os.geteuid() != 0, reason="needs root")


def mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)


def refuse(*arguments, **options):
    raise PermissionError


def rewrite(path):
    with replacing(path) as draft:
        draft.write_text("new")


@pytest.fixture(autouse=True)
def _usual_umask():
    earlier = os.umask(0o022)
    yield
    os.umask(earlier)


@pytest.fixture
def old(tmp_path):
    (path := tmp_path / "old").write_text("old")
    path.chmod(0o640)
    return path


@pytest.fixture(scope="module")
def model():
    return SRC(1, warp="none", kernel="white").fit(simulate(n_points=10).curves)


@pytest.mark.parametrize("wanted", [0o600, 0o664, 0o400], ids=oct)
@pytest.mark.parametrize(("name", "save"), [("m.npz", SRC.save), ("r.html", write_report)])
def test_a_model_or_report_keeps_its_mode(tmp_path, monkeypatch, model, name, save, wanted):
    monkeypatch.setattr(page, "render", lambda _: ("page", []))
    save(model, path := tmp_path / name)
    assert mode(path) == 0o644
    path.write_text("old")
    path.chmod(wanted)
    save(model, path)
    assert (mode(path), os.listdir(tmp_path)) == (wanted, [name])
    assert path.read_bytes() != b"old"


def test_the_draft_of_a_model_is_private_before_anything_is_written(old, model, monkeypatch):
    seen = []
    monkeypatch.setattr(archive, "_write_members", lambda file, _: seen.append(mode(file.name)))
    model.save(old)
    assert seen == [0o600]


@pytest.mark.parametrize("lacking", [None, "link", "symlink"])
def test_results_and_their_folder_keep_their_modes(tmp_path, monkeypatch, model, lacking):
    drafts, copy = [], shutil.copyfile

    def write(path):
        path.write_text("text")
        drafts.append(mode(path))

    def copy_and_look(source, path, **options):
        copy(source, path, **options)
        drafts.append(mode(path))

    folder = OutputFolder(tmp_path, "run")
    writers = {"a.csv": write, "b.csv": write, "model.npz": model.save}
    folder.write(writers)
    modes = {".": 0o750, "a.csv": 0o600, "b.csv": 0o440, "model.npz": 0o640, MANIFEST: 0o600}
    for name, wanted in modes.items():
        (tmp_path / name).chmod(wanted)
    drafts.clear()
    monkeypatch.setattr(shutil, "copyfile", copy_and_look)
    if lacking:
        monkeypatch.setattr(os, lacking, refuse)
    folder.write(writers | {"new.csv": lambda path: path.write_text("text")})
    assert {name: mode(tmp_path / name) for name in modes} == modes
    assert mode(tmp_path / "new.csv") == 0o644
    assert set(drafts) == {0o600}


def test_a_checkpoint_keeps_its_mode(tmp_path):
    checkpoint.append(path := tmp_path / checkpoint.NAME, "a", {})
    path.chmod(0o600)
    checkpoint.append(path, "b", {})
    assert mode(path) == 0o600


@as_root
def test_the_owner_and_the_group_are_kept(old):
    os.chown(old, 1234, 5678)
    rewrite(old)
    assert (old.stat().st_uid, old.stat().st_gid, mode(old)) == (1234, 5678, 0o640)


@as_root
def test_a_groups_rights_never_pass_to_another_group(old, monkeypatch):
    os.chown(old, -1, 5678)
    monkeypatch.setattr(os, "chown", refuse)
    rewrite(old)
    assert (old.read_text(), mode(old)) == ("new", 0o600)


def test_an_access_list_is_kept(old):
    # As Linux stores it: the owner may write, user 1234 may read, and the group may do nothing.
    entries = [(1, 6, -1), (2, 4, 1234), (4, 0, -1), (16, 4, -1), (32, 0, -1)]
    listed = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    try:
        os.setxattr(old, "system.posix_acl_access", listed)
    except (AttributeError, OSError):
        pytest.skip("needs POSIX access lists")
    rewrite(old)
    assert os.getxattr(old, "system.posix_acl_access") == listed
