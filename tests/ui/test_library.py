import pytest

from emsplan.errors import EmsplanError
from emsplan.study import save_study
from emsplan.ui.library import add_study, first_study, open_study, study_files


def test_namesakes_in_three_places_are_all_on_offer(studies, tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    files = [folder / "a.emsplan" for folder in (tmp_path / "elsewhere", studies, tmp_path)]
    for file in files:
        file.touch()
    assert first_study() == "demo"
    monkeypatch.setenv("EMSPLAN_STUDY", str(files[0]))
    assert list(study_files().values()) == files
    assert study_files()[first_study()] == files[0]


def test_a_file_that_is_not_on_offer_cannot_be_named(tmp_path, imported):
    (tmp_path / "private").mkdir()
    save_study(imported, tmp_path / "private" / "a.emsplan")
    with pytest.raises(EmsplanError, match="no study called"):
        open_study(str(tmp_path / "private" / "a.emsplan"))


def test_an_upload_stays_in_the_folder_and_replaces_nothing(studies, tmp_path, imported):
    save_study(imported, tmp_path / "source")
    content = (tmp_path / "source").read_bytes()
    names = [add_study("../my town.emsplan", content) for _ in range(2)]
    assert names == ["my-town.emsplan", "my-town-2.emsplan"]
    assert open_study(names[1]).study.name == imported.name
    with pytest.raises(EmsplanError, match=r"calls\.emsplan is not an emsplan study"):
        add_study("calls.emsplan", b"time,lat,lon\n" * 50)
    assert {file.name for file in studies.iterdir()} == set(names)


def test_the_demo_opens_where_nothing_can_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("EMSPLAN_CACHE", str(tmp_path / "file" / "cache"))
    opened = open_study("demo")
    assert opened.study.synthetic
    assert opened.path is None
