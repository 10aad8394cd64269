"""What is promised to users: public names, packaging, and docs that match the code."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

import hybridgrid
from hybridgrid.study.reference import reference_page

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_every_public_name_loads_and_is_documented():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in hybridgrid.__all__:
        assert getattr(hybridgrid, name)
        assert f"`{name}" in page


def test_the_study_reference_matches_the_schema():
    assert (ROOT / "docs" / "study-reference.md").read_text(encoding="utf-8") == reference_page()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_in_the_docs_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_methods_page_names_real_functions():
    text = (ROOT / "docs" / "methods.md").read_text(encoding="utf-8")
    named = re.findall(r"`((?:sizing|operation|components|economics)\.[a-z_]+)\.(\w+)`", text)
    assert len(named) > 20
    for module, name in named:
        assert hasattr(__import__(f"hybridgrid.{module}", fromlist=[name]), name), name


def test_a_wheel_plans_a_study_from_outside_the_checkout(tmp_path):
    wheel = next(WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"]))
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    assert (
        sorted(path.name.split("-")[0] for path in (tmp_path / "site").iterdir())
        == ["hybridgrid"] * 2
    )

    # Kernels that are compiled already serve the same source, and spare half a minute.
    for compiled in (ROOT / "hybridgrid").rglob("*.nb[ic]"):
        copy = tmp_path / "site" / compiled.relative_to(ROOT)
        source = compiled.name.partition(".")[0] + ".py"
        if (copy.parent.parent / source).exists():
            copy.parent.mkdir(exist_ok=True)
            shutil.copy(compiled, copy)
            shutil.copystat(compiled.parent.parent / source, copy.parent.parent / source)

    def run(*words):
        env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        return subprocess.check_output([sys.executable, *words], cwd=tmp_path, env=env, text=True)

    assert str(tmp_path) in run("-c", "import hybridgrid; print(hybridgrid.__file__)")
    run("-m", "hybridgrid", "init")
    with (tmp_path / "study.toml").open("a") as study:
        study.write('\n[[wind]]\nmodel = "nps-100c-21"\n')
    result = json.loads(run("-m", "hybridgrid", "plan", "study.toml", "--json", "--out", "out"))
    assert result["status"] == "best-found"
    assert (tmp_path / "out" / "report.html").exists()
