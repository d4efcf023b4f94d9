"""The manual's examples run as they stand."""

import re
from pathlib import Path

import pytest

import routebound

ROOT = Path(__file__).parent.parent


def blocks(language):
    pages = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    found = ((page, re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)) for page in pages)
    return [pytest.param(text, id=f"{page.stem}-{n}") for page, texts in found for n, text in enumerate(texts)]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_examples_run(code, capsys):
    exec(code, {})
    assert "assert" in code or capsys.readouterr().out


@pytest.mark.parametrize("text", blocks("json"))
def test_json_examples_are_solved(text, tmp_path):
    (tmp_path / "example.json").write_text(text)
    assert routebound.solve(tmp_path / "example.json").status == "optimal"


def test_every_public_name_exists_and_is_in_the_manual():
    manual = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [name for name in routebound.__all__ if not getattr(routebound, name) or name not in manual] == []
