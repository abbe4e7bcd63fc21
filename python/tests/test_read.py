import json
import os
import pickle
import pty
import subprocess

import pandas as pd
import polars as pl
import pytest

import restow

CUTS = "Part,Length,Wanted\nrail,900,3\npost,400,1\n"


@pytest.mark.parametrize(
    ("name", "flags", "keywords"),
    [
        ("cut-list.csv", ["-c", "6m", "--kerf", "4mm"], {"capacity": "6m", "kerf": "4mm"}),
        ("orders.csv", ["--stock", "fleet.csv"], {"stock": "fleet.csv"}),
        (
            "due-orders.csv",
            ["--bin-type", "26", "--dates"],
            {"bin_types": [{"name": "26", "capacity": 26}], "mapping": {"dates": True}},
        ),
    ],
)
def test_a_file_and_its_frames_give_what_the_command_does(
    name, flags, keywords, command, repository, tmp_path, monkeypatch
):
    monkeypatch.chdir(repository / "fixtures")
    argv = [command, "pack", name, *flags, "--journal", tmp_path / "j", "--format", "json"]
    state = json.loads(subprocess.check_output(argv))
    exported = subprocess.check_output([command, "export", tmp_path / "j"]).splitlines()
    for table in [name, pd.read_csv(name), pl.read_csv(name)]:
        assert restow.read(table, **keywords).commands == [*map(json.loads, exported[1:-1])]
    packing = [[item["id"] for item in own["items"]] for own in state["packing"]]
    assert restow.pack(name, **keywords).packing == packing


def test_questions_are_raised_and_an_answer_settles_them(tmp_path):
    (path := tmp_path / "cuts.csv").write_text(CUTS)
    with pytest.raises(restow.Questions) as raised:
        restow.pack(path, capacity=3000)
    [question] = pickle.loads(pickle.dumps(raised.value)).questions
    assert [own.follows.split(",")[0] for own in question.answers] == ["4 items", "2 items"]
    reading = restow.read(path, capacity=3000, mapping=[question.answers[0].mapping])
    (kept := tmp_path / "kept.json").write_text(json.dumps(reading.mapping))
    records = restow.pack(path, capacity=3000, mapping=kept).records()
    assert [own["id"] for own in records] == ["rail#1", "rail#2", "rail#3", "post"]


def test_a_frame_has_quantities_times_in_any_case_and_any_other_column():
    orders = pd.DataFrame(
        {
            "id": [7, 8],
            "size": [4, 1],
            "quantity": [2, 1],
            "Due": [1, 5],
            "READY": [0, 3],
            "labels": ["urgent", None],
            "owner": [object(), 4j],
        }
    )
    result = restow.pack(orders, capacity=10)
    assert sorted(result.packing) == [[7, 7], [8]]
    assert [own["id"] for own in result.records()] == [7, 7, 8]
    labelled = [{"size": [1, 2], "labels": {"stop": own}} for own in "ab"]
    rules = [{"label": "stop", "max_values": 1}]
    assert restow.pack(labelled, capacity=[9, 9], rules=rules).bins == 2


def test_the_command_asks_on_a_terminal_and_offers_to_save_the_answers(command, tmp_path):
    (tmp_path / "cuts.csv").write_text(CUTS)
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"9\n1\nkept.json\n")
    argv = [command, "pack", "cuts.csv", "-c", "3000"]
    out = subprocess.check_output(argv, cwd=tmp_path, stdin=terminal, stderr=terminal, text=True)
    assert out.startswith("4 items in 2 bins")
    assert b"1.  --quantity-column Wanted   4 items" in os.read(keyboard, 4096)
    assert json.loads((tmp_path / "kept.json").read_text())["quantity_column"] == "Wanted"
