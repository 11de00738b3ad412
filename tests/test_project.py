"""What a newcomer meets: the docs' examples, the stored notebooks, the environment, the install."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def python(*arguments, **options):
    return subprocess.check_output([sys.executable, *map(str, arguments)], text=True, **options)


@pytest.mark.parametrize("page", ["README.md", "docs/reference.md"])
def test_examples_print_what_they_say(page, capsys):
    code = "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S))
    exec(code, {})
    promised = re.findall(r"^print\(.*  # (.*)$", code, re.M)
    assert promised and capsys.readouterr().out.splitlines() == promised


@pytest.mark.parametrize("path", PAGES + NOTEBOOKS, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    links = re.findall(r"\]\((?!https?:)([\w./]+\.\w+)", path.read_text("utf-8"))
    assert [link for link in links if not (path.parent / link).exists()] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_notebook_reads_well_with_no_kernel(path):
    notebook = nbformat.read(path, 4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert "widgets" not in notebook.metadata
    for cell in cells:
        assert not any(o.output_type == "error" or o.get("name") == "stderr" for o in cell.outputs)
        if "_explorer(" in cell.source:
            assert set(cell.outputs[-1].data) == {"image/png", "text/plain"}


def test_every_figure_is_there():
    for number in range(1, 8):
        assert (ROOT / f"figures/figure{number}.png").read_bytes().startswith(b"\x89PNG")
        assert (ROOT / f"figures/figure{number}.pdf").read_bytes().startswith(b"%PDF")


def test_conda_environment_agrees_with_pyproject_and_the_pins():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    wanted = [
        Requirement(r) for r in project["dependencies"] + extras["notebooks"] + extras["test"]
    ]
    lines = (ROOT / "tools/constraints.txt").read_text().splitlines()
    pins = {canonicalize_name(n): v for n, v in (s.split("==") for s in lines if s[0] != "#")}
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert f"python{project['requires-python']}" in conda
    listed = {line for line in conda[-1]["pip"] if line[0] != "-"}
    assert listed == {f"{r.name}=={pins[r.name]}" for r in wanted}
    assert all(pins[r.name] in r.specifier for r in wanted)


def test_import_is_light():
    loaded = python("-c", "import sys, fsc; print(*sys.modules)").split()
    assert "fsc.solver" in loaded and not {"matplotlib", "ipywidgets"} & set(loaded)


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_installs_and_solves_outside_the_checkout(tmp_path, route):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT / "fsc", source / "fsc", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    offline = ["-q", "--no-deps", "--no-index", "--no-build-isolation"]
    if route == "wheel":
        python("-m", "pip", "wheel", *offline, "-w", tmp_path, source)
        (package,) = tmp_path.glob("fractional_spline_collocation-*.whl")
    else:
        git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "test", "--no-gpg-sign"]):
            subprocess.run(git + command, cwd=source, check=True)
        package = f"git+{source.as_uri()}"
    python("-m", "pip", "install", *offline, "--target", site, package)
    script = (
        "import fsc; p = fsc.example1(); print(fsc.solve(p, 5, 5).l2_error(p.exact), fsc.__file__)"
    )
    output = python("-c", script, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)})
    error, location = output.strip().split(maxsplit=1)
    assert float(error) < 1e-6 and Path(location).is_relative_to(site)
