import dataclasses
import random

import pytest

import bdam
from bdam.engines import checkpoint
from bdam.engines.labels.engine import LabelEngine
from bdam.model.documents import problem_digest
from bdam.model.grids import benchmark


def test_a_finished_solve_is_not_made_again(tmp_path, monkeypatch):
    first = bdam.solve(benchmark(16), "anchor", engine="labels", checkpoint=tmp_path / "new" / "folder")
    monkeypatch.delattr(LabelEngine, "take_turn")
    again = bdam.solve(benchmark(16), "anchor", engine="labels", checkpoint=tmp_path / "new" / "folder")
    assert (again.stop, again.plan, again.certificates["H"].bound) == (
        "optimal",
        first.plan,
        first.certificates["H"].bound,
    )


def test_one_of_another_problem_is_refused_by_name_and_left_as_it_is(tmp_path):
    bdam.solve(grid := benchmark(7), "anchor", checkpoint=tmp_path)
    before = (tmp_path / "best.checkpoint").read_bytes()
    with pytest.raises(bdam.InputError, match=r"best\.checkpoint belongs to another problem"):
        bdam.solve(dataclasses.replace(grid, edge_budget=grid.edge_budget + 1), "anchor", checkpoint=tmp_path)
    assert (tmp_path / "best.checkpoint").read_bytes() == before


def test_no_changed_byte_or_cut_changes_what_is_read(tmp_path):
    checkpoint.Checkpoint(tmp_path, "p").save("part", {"bound": 12.5}, [("rows", [1, 2, 3]), ("more", [4.5])])
    path, rng, refused = tmp_path / "part.checkpoint", random.Random(0), 0
    whole = path.read_bytes()
    flipped = [whole[:at] + bytes([whole[at] ^ 1 << rng.randrange(8)]) + whole[at + 1 :] for at in range(len(whole))]
    for damaged in flipped + [whole[:at] for at in range(0, len(whole), 7)]:
        path.write_bytes(damaged)
        try:
            facts, arrays = checkpoint.Checkpoint(tmp_path, "p").load("part")
        except bdam.InputError as error:
            assert f"{path} is damaged" in str(error)
            refused += 1
        else:  # a date, say
            assert (facts, arrays["rows"].tolist(), arrays["more"].tolist()) == ({"bound": 12.5}, [1, 2, 3], [4.5])
    assert refused > len(whole) / 2


def test_a_search_of_other_code_begins_again_and_the_plan_and_bound_stay(tmp_path, monkeypatch):
    saved = checkpoint.Checkpoint(tmp_path, "p")
    saved.save("search", {"node": 3})
    saved.save("best", {"bound": 2}, lasting=True)
    monkeypatch.setattr(checkpoint, "_engines_digest", lambda: "other")
    saved = checkpoint.Checkpoint(tmp_path, "p")
    with pytest.warns(UserWarning, match="another version"):
        assert saved.load("search") is None
    assert saved.load("best").facts == {"bound": 2}


@pytest.mark.parametrize(("age", "saving", "pause"), [(10, 0.01, 5), (45, 5, 22.4), (3600, 5, 60)])
def test_a_slow_save_puts_off_the_next_by_less_in_a_young_solve(tmp_path, monkeypatch, age, saving, pause):
    moments = [0]
    monkeypatch.setattr(checkpoint.clock, "now", lambda: moments[-1])
    monkeypatch.setattr(checkpoint, "write_arrays", lambda *_: moments.append(age + saving))
    saved = checkpoint.Checkpoint(tmp_path, "p")
    moments.append(age)
    saved.save("search", {})
    moments.append(age + saving + pause - 0.1)
    assert not saved.due()
    moments.append(age + saving + pause + 0.1)
    assert saved.due()


def test_two_solves_cannot_share_a_folder_and_a_killed_ones_draft_is_removed(tmp_path):
    (draft := tmp_path / ".1234.labels.checkpoint.tmp").touch()
    with (
        checkpoint.opened(tmp_path, problem_digest(benchmark(1))),
        pytest.raises(bdam.InputError, match="another solve"),
    ):
        bdam.solve(benchmark(1), checkpoint=tmp_path)
    assert not draft.exists()


def test_a_method_that_cannot_go_on_refuses_a_checkpoint(tmp_path):
    with pytest.raises(bdam.InputError, match="only the methods"):
        bdam.solve(benchmark(1), "issod", checkpoint=tmp_path)
