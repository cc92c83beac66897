"""The one writer never loses a user's file."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from codesign import InputError
from codesign.files.manifest import MANIFEST
from codesign.files.write import Output


def visible(folder):
    return {path.name: path.read_text() for path in folder.glob("[!.]*")}


def test_our_own_file_is_replaced_without_a_word(tmp_path):
    Output(tmp_path).write("a.csv", "first")
    again = Output(tmp_path)
    again.write("a.csv", "second")
    assert visible(tmp_path) == {"a.csv": "second"}
    assert again.notes == []


def test_a_users_file_and_an_edited_one_are_kept_under_fresh_names(tmp_path, caplog):
    out = Output(tmp_path)
    for text in ("theirs", "edited"):
        (tmp_path / "a.csv").write_text(text)
        assert not out.is_ours("a.csv")
        out.write("a.csv", "ours")
    assert visible(tmp_path) == {"a.csv": "ours", "a.kept-1.csv": "theirs", "a.kept-2.csv": "edited"}
    assert ["a.kept-1.csv" in out.notes[0], "a.kept-2.csv" in out.notes[1]] == [True, True]
    assert out.is_ours("a.csv")
    assert not caplog.records


def test_an_identical_file_is_left_alone_and_stays_the_users(tmp_path):
    (tmp_path / "a.csv").write_text("same")
    Output(tmp_path).write("a.csv", "same")
    assert visible(tmp_path) == {"a.csv": "same"}
    Output(tmp_path).write("a.csv", "new")
    assert visible(tmp_path) == {"a.csv": "new", "a.kept-1.csv": "same"}


@given(st.lists(st.tuples(st.sampled_from(["write", "edit", "set aside", "move", "damage"]), st.booleans())))
def test_whatever_happens_all_that_a_user_left_is_still_there(steps):
    with tempfile.TemporaryDirectory() as place:
        folder = Path(place)
        left = set()
        for number, (action, first) in enumerate(steps[:10]):
            name = "a.csv" if first else "a.kept-1.csv"
            if action == "edit":
                path = folder / name
                left.discard(path.read_text() if path.exists() else None)
                path.write_text(f"user {number}")
                left.add(f"user {number}")
            elif action == "damage":
                (folder / MANIFEST).write_text("{")
            elif action == "write":
                Output(folder).write(name, f"ours {number}")
            elif action == "move":
                Output(folder).move(name, "earlier/a.csv")
            else:
                Output(folder).set_aside(name)
        assert left <= {path.read_text() for path in folder.rglob("*.csv")}


@pytest.mark.parametrize("damage", ["", "[]", '{"format": 2}', "\xff\x00", "[" * 100_000], ids=range(5))
def test_a_damaged_manifest_vouches_for_nothing_and_is_itself_kept(tmp_path, damage):
    Output(tmp_path).write("a.csv", "old")
    (tmp_path / MANIFEST).write_text(damage, "latin-1")
    Output(tmp_path).write("a.csv", "new")
    Output(tmp_path).write("a.csv", "newer")
    assert visible(tmp_path) == {"a.csv": "newer", "a.kept-1.csv": "old"}
    assert [path.read_text("latin-1") for path in tmp_path.glob(".*kept*")] == [damage]


@pytest.mark.parametrize("renames_done", range(3))
def test_after_a_crash_at_any_step_our_file_is_still_known_as_ours(tmp_path, monkeypatch, renames_done):
    Output(tmp_path).write("a.csv", "old")
    replace = Path.replace
    remaining = iter(range(renames_done))

    def crashing(path, target):
        if next(remaining, None) is None:
            raise KeyboardInterrupt
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", crashing)
        Output(tmp_path).write("a.csv", "new")
    Output(tmp_path).write("a.csv", "newer")
    assert visible(tmp_path) == {"a.csv": "newer"}


def test_commands_that_write_at_once_forget_nothing(tmp_path):
    (tmp_path / "shared.csv").write_text("theirs")

    def command(number):
        Output(tmp_path).write("shared.csv", f"ours {number}")
        Output(tmp_path).write(f"{number}.csv", "ours")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(command, range(8)))
    assert all(Output(tmp_path).is_ours(f"{name}.csv") for name in ("shared", *range(8)))
    assert [path.read_text() for path in tmp_path.glob("*kept*")] == ["theirs"]


@pytest.mark.parametrize("dangling", [False, True])
def test_a_link_is_moved_and_never_followed(tmp_path, dangling):
    target = tmp_path / "elsewhere.txt"
    if not dangling:
        target.write_text("theirs")
    (tmp_path / "a.csv").symlink_to(target)
    Output(tmp_path).write("a.csv", "ours")
    assert (tmp_path / "a.kept-1.csv").readlink() == target
    assert not target.exists() if dangling else target.read_text() == "theirs"


def test_inputs_and_folders_are_refused_and_stay_where_they_are(tmp_path):
    (tmp_path / "in.csv").write_text("theirs")
    (tmp_path / "link.csv").symlink_to("in.csv")
    (tmp_path / "folder.csv").mkdir()
    out = Output(tmp_path, [tmp_path / "in.csv", None])
    for name, reason in {"in.csv": "an input", "link.csv": "an input", "folder.csv": "a folder"}.items():
        for attempt in (out.reserve, out.set_aside, lambda name: out.write(name, "ours")):
            with pytest.raises(InputError, match=reason):
                attempt(name)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["folder.csv", "in.csv", "link.csv"]


def test_notes_are_logged_once_when_an_error_would_lose_them(tmp_path, caplog):
    (tmp_path / "a.csv").write_text("theirs")
    (tmp_path / "b.csv").mkdir()
    with pytest.raises(InputError), Output(tmp_path) as out:
        out.write("a.csv", "ours")
        out.write("b.csv", "ours")
    assert caplog.messages == out.notes != []
