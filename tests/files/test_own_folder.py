"""What may be replaced or deleted, whatever the writer."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest

from swapway import InputError
from swapway.files.own_folder import InputFiles, OwnFolder
from swapway.files.writing import as_text


def write(folder, outdated=(), **texts):
    folder.write({name: as_text(text) for name, text in texts.items()}, outdated)


def visible(path):
    return {file.name: file.read_text() for file in path.glob("[!.]*")}


def test_own_files_are_replaced_and_deleted_also_in_a_copy_of_the_folder(tmp_path):
    write(OwnFolder(tmp_path / "one"), a="1", b="1")
    copy = shutil.copytree(tmp_path / "one", tmp_path / "two")
    write(OwnFolder(copy), outdated=["a", "b"], a="2")
    assert visible(copy) == {"a": "2"}


def edited(file):
    before = file.stat()
    file.write_text("2")  # of the same size and age
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))


def linked(file):
    file.symlink_to(file.rename(file.with_name("elsewhere")))


def dangling(file):
    file.unlink()
    file.symlink_to("nowhere")


def a_folder(file):
    file.unlink()
    file.mkdir()


def unrecorded(file):
    file.with_name(".swapway.json").unlink()


@pytest.mark.parametrize("change", [edited, linked, dangling, a_folder, unrecorded])
def test_what_the_user_has_changed_is_neither_replaced_nor_deleted(tmp_path, change):
    folder, file = OwnFolder(tmp_path), tmp_path / "a"
    write(folder, a="1")
    change(file)
    before = file.lstat().st_ino
    with pytest.raises(InputError, match=r"a (has changed|is not recorded).* never replaced"):
        write(folder, b="3", a="3")
    assert not (tmp_path / "b").exists()
    write(folder, outdated=["a"], b="3")
    assert file.lstat().st_ino == before


def test_an_earlier_version_that_the_user_puts_back_is_theirs(tmp_path):
    write(OwnFolder(tmp_path), a="1")
    write(OwnFolder(tmp_path), a="2")
    (tmp_path / "a").write_text("1")
    assert not OwnFolder(tmp_path).owns("a")


def test_an_input_by_another_path_is_kept_and_is_then_the_users(tmp_path):
    write(OwnFolder(out := tmp_path / "out"), a="1")
    (link := tmp_path / "link").symlink_to(out / "a")
    folder = OwnFolder(out, InputFiles(frozenset([link])))
    with pytest.raises(InputError, match="one of the scenario's inputs"):
        write(folder, a="2")
    write(folder, outdated=["a"], b="2")
    OwnFolder(out).delete(["a", "b"])
    assert visible(out) == {"a": "1"}


def test_a_file_that_is_saved_while_others_are_written_is_kept(tmp_path):
    def meanwhile(scratch):
        scratch.write_text("ours")
        (tmp_path / "a").write_text("mine")

    with pytest.raises(InputError, match="not recorded"):
        OwnFolder(tmp_path).write({"a": meanwhile})
    assert visible(tmp_path) == {"a": "mine"}


def test_a_full_disk_leaves_all_old_files_and_no_scratch(tmp_path):
    def full(scratch):
        scratch.write_text("ne")
        raise OSError("full")

    write(folder := OwnFolder(tmp_path), a="1", b="1", c="1")
    with pytest.raises(OSError, match="full"):
        folder.write({"a": as_text("2"), "b": full}, ["c"])
    assert visible(tmp_path) == {"a": "1", "b": "1", "c": "1"}
    assert not list(tmp_path.glob("*.tmp"))


def test_after_a_kill_at_any_step_the_last_file_means_whole_and_all_can_be_replaced(tmp_path, monkeypatch):
    out, copies, numbers = tmp_path / "out", [], count()
    write(OwnFolder(out), a="1", old="1", last="1")

    def copying_first(step):
        def copy_and_step(*arguments, **keys):
            copies.append(shutil.copytree(out, tmp_path / str(next(numbers))))
            return step(*arguments, **keys)

        return copy_and_step

    with monkeypatch.context() as patch:
        for name in "replace", "unlink":
            patch.setattr(Path, name, copying_first(getattr(Path, name)))
        write(OwnFolder(out), outdated=["old"], a="2", new="2", last="2")
    assert any("last" not in visible(copy) for copy in copies)
    for copy in copies:
        if "last" in (found := visible(copy)):
            assert found in ({"a": "1", "old": "1", "last": "1"}, {"a": "2", "new": "2", "last": "2"})
        write(OwnFolder(copy), outdated=["old", "new"], a="3", last="3")
        assert visible(copy) == {"a": "3", "last": "3"} and not list(copy.glob("*.tmp"))


def test_a_growing_file_is_known_by_its_lines_after_a_kill_and_by_its_hash_after_the_end(tmp_path):
    folder = OwnFolder(tmp_path)
    with folder.growing("log", "row"):
        (tmp_path / "log").write_text("mine")
        assert not folder.owns("log")
        (tmp_path / "log").write_text("row 1\nro")
        assert folder.owns("log")
    assert folder.owns("log")
    (tmp_path / "log").write_text("row 2\n")
    assert not folder.owns("log")


@pytest.mark.parametrize("name", [".swapway.json", ".swapway.lock"])
def test_a_file_of_the_users_in_place_of_the_record_or_the_lock_is_kept(tmp_path, name):
    (tmp_path / name).write_text('{"mine": 1}')
    with pytest.raises(InputError, match=name):
        write(OwnFolder(tmp_path), a="1")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, '{"mine": 1}')]


def test_writers_side_by_side_all_get_on_record(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda name: write(OwnFolder(tmp_path), **{name: name}), "abcdef"))
    assert all(map(OwnFolder(tmp_path).owns, "abcdef"))
