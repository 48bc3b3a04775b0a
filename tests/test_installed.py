"""The built wheel, away from the checkout, with no Prefect API and no compiled kernel."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.workspaces import rows


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    build = ["build", "--no-isolation", "--outdir", folder, Path(__file__).parents[1]]
    subprocess.run([sys.executable, "-m", *build], check=True)
    install = ["pip", "install", "--no-deps", "--no-index", "--target", folder / "site"]
    subprocess.run([sys.executable, "-m", *install, *folder.glob("*.whl")], check=True)
    return folder / "site"


def test_the_demo_starts_its_own_server_and_writes_its_report(site, tmp_path):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
    environment |= {"PYTHONPATH": str(site), "PREFECT_HOME": str(tmp_path / "new" / "prefect")}
    done = subprocess.run(
        [sys.executable, site / "bin/refmatch", "demo", "--json"],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "Starting a temporary Prefect server" in done.stderr
    assert "Traceback" not in done.stderr
    assert list(site.rglob("*.nbi")), "the installed copy, not the checkout, should have run"

    result = json.loads(done.stdout)
    report = Path(result["report"])
    assert "Synthetic data" in report.read_text()
    assert (result["status"], result["cases"], result["synthetic"]) == ("published", 621, True)
    assert result["tied"] == 60
    assert "dialysis" in (report.parent / "inputs/arrivals.csv").read_text()
    sweep = rows(report.with_name("sweep.csv").read_text())
    assert [float(sweep[row]["g"]) for row in (0, -1)] == pytest.approx([0.41, 0.52], abs=0.02)


def test_the_kernel_works_where_it_cannot_be_cached(site, tmp_path):
    # This locator serves only zipped packages, so Numba finds nowhere to write.
    environment = {"PYTHONPATH": str(site), "NUMBA_CACHE_LOCATOR_CLASSES": "ZipCacheLocator"}
    program = "import refmatch; print(refmatch.max_threshold(refmatch.Problem([[2]], [1], [[]])))"
    output = subprocess.check_output(
        [sys.executable, "-c", program], cwd=tmp_path, env=os.environ | environment, text=True
    )
    assert output == "2.0\n"
