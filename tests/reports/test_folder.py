import pytest

from policyengine import InputError
from policyengine.evaluation.result import Result
from policyengine.reports import pdf
from policyengine.reports.folder import write_folder
from tests.reports.samples import losses
from tests.support import write

ALWAYS = {"result.json", "report.html", "report.xlsx", "notices.csv", "actions.csv"}


def listed(folder):
    return {each.relative_to(folder).as_posix() for each in folder.rglob("[!.]*") if each.is_file()}


@pytest.fixture
def out(tmp_path, monkeypatch):
    monkeypatch.setattr(pdf, "can_make_pdf", lambda: False)
    return tmp_path / "new" / "out"


def test_the_whole_folder(tmp_path):
    pytest.importorskip("typst")
    result, history = losses(tmp_path, 9, 12)
    assert write_folder(result, history, tmp_path / "out") == tmp_path / "out/report.html"
    assert listed(tmp_path / "out") == ALWAYS | {"report.pdf", "notices/N-1.eml"}
    written = Result.model_validate_json((tmp_path / "out/result.json").read_bytes())
    assert written.to_json() == result.to_json()  # its private parts are not written


def test_without_the_extra_it_says_how_to_get_a_pdf_and_leaves_no_old_one(tmp_path, monkeypatch, caplog):
    write_folder(*losses(tmp_path, 12), tmp_path / "out")
    monkeypatch.setattr(pdf, "can_make_pdf", lambda: False)
    write_folder(*losses(tmp_path, 5), tmp_path / "out")
    assert listed(tmp_path / "out") == ALWAYS
    assert '".[pdf]"' in caplog.text


def test_a_second_run_removes_our_stale_notices_and_nothing_else(tmp_path, out):
    write_folder(*losses(tmp_path, 12), out)
    write(out / "notices/N-9.eml", "mine")
    write(out / "minutes.txt", "mine")
    write_folder(*losses(tmp_path, 5), out)
    assert listed(out) == ALWAYS | {"notices/N-9.eml", "minutes.txt"}


def test_a_stale_notice_that_was_edited_is_kept_and_named(tmp_path, out, caplog):
    write_folder(*losses(tmp_path, 12), out)
    write(out / "notices/N-1.eml", "edited")
    write_folder(*losses(tmp_path, 5), out)
    assert (out / "notices/N-1.eml").read_text() == "edited"
    assert "N-1.eml is from an earlier check" in caplog.text


@pytest.mark.parametrize("ran_before", [False, True])
def test_a_file_that_is_not_ours_stops_the_whole_run(tmp_path, out, ran_before):
    if ran_before:
        write_folder(*losses(tmp_path, 5), out)
    write(out / "report.xlsx", "my own work")
    before = {name: (out / name).read_bytes() for name in listed(out)}
    with pytest.raises(InputError, match=r"report\.xlsx: .* move it, or choose another folder"):
        write_folder(*losses(tmp_path, 12), out)
    assert {name: (out / name).read_bytes() for name in listed(out)} == before


@pytest.mark.parametrize("name", ["file", "file/below"])
def test_a_folder_that_cannot_be_written(tmp_path, out, name):
    write(tmp_path / "file", "text")
    with pytest.raises(InputError, match="cannot be written"):
        write_folder(*losses(tmp_path, 5), tmp_path / name)
