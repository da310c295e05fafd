"""Installed outside the checkout, from a wheel and from a git URL, the demo runs."""

import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

import georisk
from georisk.models.registry import KINDS
from tests.helpers import ROOT

pytestmark = pytest.mark.system

PACKAGES = {"georisk": ROOT, "georisk_flows": ROOT / "flows", "georisk_tasks": ROOT / "tasks"}


def call(*arguments, **options):
    command = [str(argument) for argument in arguments]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def install(folder, source):
    """A new environment that borrows this one's libraries, but not its editable georisk."""
    venv.create(folder)
    paths = sysconfig.get_paths("venv", {"base": folder, "platbase": folder})
    borrowed = "\n".join(site.getsitepackages())
    Path(paths["purelib"], "borrowed.pth").write_text(borrowed, encoding="utf-8")
    python = shutil.which("python", path=paths["scripts"])
    offline = ("--offline", "--no-deps", "--no-build-isolation", "--no-cache")
    call(sys.executable, "-m", "uv", "pip", "install", *offline, "--python", python, source)
    found = call(python, "-I", "-c", "import georisk; print(georisk.__file__)", cwd=folder).stdout
    assert Path(found.strip()).is_relative_to(folder)
    return shutil.which("georisk", path=paths["scripts"])


def test_the_demo_runs_from_a_wheel_and_from_git(tmp_path):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("needs a git checkout")
    call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info" not in name}
    assert shipped == {
        path.relative_to(parent).as_posix()
        for name, parent in PACKAGES.items()
        for path in (parent / name).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }

    environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"} | {"PYTHONUTF8": "1"}
    for name, source in {"wheel": wheel, "git": f"git+{ROOT.as_uri()}"}.items():
        # In the same folder: the second finds the first one's work, unless their source differs.
        done = call(install(tmp_path / name, source), "demo", cwd=tmp_path, env=environment)
        results = georisk.open_results(tmp_path / "georisk-demo/results")
        ranking = results.table("ranking")
        assert set(ranking["kind"]) == set(KINDS)
        assert ranking["name"][0] in done.stdout
        assert len(results.table("plan"))
        assert done.stderr == ""
