import json
import os
import subprocess
import sys

import pytest

from srcframe import InputError
from srcframe._files.output.folder import MANIFEST, OutputFolder

OLD = {"a.csv": "old a", "b.csv": "old b", "gone.csv": "old only"}
NEW = {"a.csv": "new a", "b.csv": "new b", "added.csv": "new only"}
FOREIGN = {"notes.txt": "mine"}


def writers(texts):
    return {name: lambda path, text=text: path.write_text(text) for name, text in texts.items()}


def visible(folder):
    paths = (path for path in folder.iterdir() if path.is_file() and path.name != MANIFEST)
    return {path.name: path.read_text() for path in paths}


def assert_holds_just(folder, texts):
    assert visible(folder) == texts
    assert set(os.listdir(folder)) == {*texts, MANIFEST}
    assert not any(path.is_symlink() for path in folder.iterdir())


@pytest.fixture
def used(tmp_path):
    OutputFolder(tmp_path, "run").write(writers(OLD))
    (tmp_path / "notes.txt").write_text("mine")
    return tmp_path


@pytest.mark.parametrize("lacking", [None, "link", "symlink"])
def test_new_results_replace_all_old_ones_and_nothing_else(used, monkeypatch, lacking):
    def refuse(*arguments, **options):
        raise OSError("not on this file system")

    if lacking:
        monkeypatch.setattr(os, lacking, refuse)
    OutputFolder(used, "run").write(writers(NEW))
    assert_holds_just(used, NEW | FOREIGN)


@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
def test_a_failed_writer_changes_nothing(used, failure):
    def fail(path):
        path.write_text("half")
        raise failure

    with pytest.raises(failure):
        OutputFolder(used, "run").write(writers(NEW) | {"b.csv": fail})
    assert_holds_just(used, OLD | FOREIGN)


@pytest.mark.parametrize("name", ["added.csv", "a.csv"], ids=["foreign", "edited"])
def test_the_users_files_are_never_replaced(used, name):
    (used / name).write_text("mine")
    for attempt in (OutputFolder(used, "run").check, OutputFolder(used, "run").write):
        with pytest.raises(InputError, match=f"'{name}'.*did not write"):
            attempt(writers(NEW))
    assert_holds_just(used, OLD | FOREIGN | {name: "mine"})


def test_an_edited_result_that_is_not_in_the_way_stays(used):
    (used / "gone.csv").write_text("mine")
    OutputFolder(used, "run").write(writers(NEW))
    assert_holds_just(used, NEW | FOREIGN | {"gone.csv": "mine"})


@pytest.mark.parametrize("name", ["a.csv", "gone.csv"])
def test_an_input_is_never_replaced_under_any_name(used, name):
    (used / "alias").symlink_to(name)
    with pytest.raises(InputError, match="is an input"):
        OutputFolder(used, "run", [used / "alias"]).check(NEW)


@pytest.mark.parametrize("content", ["", "[]", '{"sha256": 1}'])
def test_a_damaged_manifest_vouches_for_nothing(used, content):
    (used / MANIFEST).write_text(content)
    with pytest.raises(InputError, match="did not write"):
        OutputFolder(used, "run").write(writers(NEW))
    assert visible(used) == OLD | FOREIGN


@pytest.mark.parametrize("name", ["notes.txt", "notes.txt/inside", "new/" + "x" * 300])
def test_an_unusable_folder_is_refused(used, name):
    with pytest.raises(InputError, match="Choose another folder"):
        OutputFolder(used / name, "run").check(NEW)
    assert_holds_just(used, OLD | FOREIGN)


def test_a_check_leaves_no_folder_behind(tmp_path):
    OutputFolder(tmp_path / "a" / "b", "run").check(NEW)
    assert not os.listdir(tmp_path)


# Writes folder n in a child that is killed just before its nth act, until a child survives.
KILLER = """
import itertools, json, os, signal, sys
from pathlib import Path
from srcframe._files.output.folder import OutputFolder

root, old, new, has_links = json.loads(sys.argv[1])

def write(folder, texts):
    OutputFolder(folder, "run").write({n: lambda p, t=t: p.write_text(t) for n, t in texts.items()})

def audit(event, arguments):
    if event == "os.symlink" and not has_links:
        raise OSError("not on this file system")
    if event.startswith(("os.", "open")) and event != "os.kill" and next(acts) == n:
        os.kill(os.getpid(), signal.SIGKILL)

os.fsync = lambda descriptor: None  # matters to a power cut only, and is slow
for n in itertools.count():
    folder = Path(root, str(n))
    write(folder, old)
    (folder / "notes.txt").write_text("mine")
    if os.fork() == 0:
        acts = itertools.count()
        sys.addaudithook(audit)
        write(folder, new)
        os._exit(0)
    status = os.waitstatus_to_exitcode(os.wait()[1])
    if status != -signal.SIGKILL:
        sys.exit(status)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
@pytest.mark.parametrize("has_links", [True, False])
def test_a_kill_at_any_moment_leaves_one_whole_set(tmp_path, has_links):
    arguments = json.dumps([str(tmp_path), OLD, NEW, has_links])
    subprocess.run([sys.executable, "-c", KILLER, arguments], check=True)
    wholes = [OLD | FOREIGN, NEW | FOREIGN]
    outcomes = []
    for folder in sorted(tmp_path.iterdir(), key=lambda path: int(path.name)):
        found = visible(folder)
        if has_links:
            assert found in wholes
        else:
            assert any(found.items() <= whole.items() for whole in wholes)
        OutputFolder(folder, "run").check(NEW)  # as the next run does
        outcomes.append(wholes.index(visible(folder)))
        assert_holds_just(folder, wholes[outcomes[-1]])
    assert outcomes == sorted(outcomes)
    assert min(outcomes.count(0), outcomes.count(1)) > 5
