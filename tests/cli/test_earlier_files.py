"""A command never overwrites a file at a path that the user names."""

import json
import os
import time
import zipfile
from pathlib import Path

import pytest

from tacroom.cli.output_files import write_tables, write_workbook
from tacroom.errors import InputError
from tacroom.store.disk import whole_file
from tests.processes import tacroom
from tests.support import external


def contents(folder):
    return sorted(path.read_bytes() for path in folder.iterdir())


@pytest.mark.parametrize("command", [["backup"], ["export", "hake"]])
def test_earlier_file_is_kept_beside_the_new_one_and_named(command, engine, tmp_path):
    output, environment = tmp_path / "out.zip", os.environ | external(engine.url)
    output.write_bytes(b"last year's")
    printed = json.loads(tacroom(*command, "-o", output, "--json", env=environment).stdout)
    assert printed["file"] == str(output) and zipfile.is_zipfile(output)
    assert Path(printed["earlier_file"]).read_bytes() == b"last year's"
    first = output.read_bytes()
    told = tacroom(*command, "-o", output, env=environment).stdout
    assert Path(told.partition("is kept as ")[2].strip()).read_bytes() == first
    assert len(contents(tmp_path)) == 3


def test_changed_table_is_kept_where_a_search_for_csv_files_does_not_find_it(tmp_path, capsys):
    for catch in (1, 2):
        write_tables(tmp_path, {"same": [["a"]], "catch": [[catch]]})
    assert sorted(path.name for path in tmp_path.glob("*.csv")) == ["catch.csv", "same.csv"]
    (earlier,) = tmp_path.glob("*.earlier-*")
    assert earlier.read_text("utf-8-sig") == "1\n"
    assert capsys.readouterr() == ("", f"The earlier file is kept as {earlier}\n")


def test_workbook_is_written_again_only_if_its_tables_changed(tmp_path):
    write_workbook(tmp_path / "out.xlsx", {"catch": [[1]]})
    time.sleep(1.1)  # a workbook would hold the second in which it was made
    for catch in (1, 2):
        write_workbook(tmp_path / "out.xlsx", {"catch": [[catch]]})
    assert len(list(tmp_path.glob("*.earlier-*"))) == 1


def test_files_written_in_the_same_second_are_all_kept(tmp_path):
    for content in (b"1", b"2", b"3"):
        with whole_file(tmp_path / "out", on_kept=print) as file:
            file.write(content)
        os.utime(tmp_path / "out", (1e9, 1e9))
    assert contents(tmp_path) == [b"1", b"2", b"3"]


def test_failed_write_leaves_the_earlier_file_in_its_place(tmp_path):
    (tmp_path / "out").write_bytes(b"earlier")
    with pytest.raises(InputError, match="No space"), whole_file(tmp_path / "out", on_kept=print):
        raise OSError(28, "No space left on device")
    assert (tmp_path / "out").exists() and contents(tmp_path) == [b"earlier"]


def test_folder_given_as_the_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="it is a folder"), whole_file(tmp_path, on_kept=print):
        pass
