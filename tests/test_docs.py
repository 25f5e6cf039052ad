import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MANUAL = (ROOT / "docs" / "reference" / "command-line.md").read_text(encoding="utf-8")


def blocks(language):
    found = re.findall(rf"```{language}\n(.*?)```", MANUAL, flags=re.DOTALL)
    assert found
    return found


@pytest.mark.parametrize("block", blocks("sh"))
def test_the_commands_in_the_manual_run(block, emsplan, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in block.splitlines():
        status, _, err = emsplan(*shlex.split(line)[1:])
        assert (status, err) == (0, ""), line


@pytest.mark.parametrize("block", blocks("python"))
def test_the_python_in_the_manual_runs(block, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "assert" in block
    exec(block, {})


@pytest.mark.parametrize("page", [ROOT / "README.md", *(ROOT / "docs").glob("*.md")], ids=str)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
