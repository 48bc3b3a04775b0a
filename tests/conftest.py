"""Real parts on loopback, shared by the whole test run: a Prefect server and S3 over HTTP."""

import json
import logging
import os
import shutil
import tempfile
import threading
import uuid
from dataclasses import dataclass
from pathlib import Path

import boto3
import pytest
from hypothesis import settings
from moto.server import create_backend_app
from playwright.sync_api import sync_playwright
from werkzeug.serving import make_server

from expectations import runner
from flows.cli import main
from flows.prefect_api import send_pending
from flows.server import running_server
from refmatch.outputs.report import page
from tests.support.machine import REAL_DATA, free_port, lacking, one_certificate
from tests.support.remembering import remembering_panels, remembering_validations
from tests.support.workspaces import Workspace

PREFECT_HOME = Path(tempfile.mkdtemp(prefix="refmatch-prefect-"))
PREFECT_PORT, S3_PORT = free_port(), free_port()

# Set before Prefect is imported, and in place of any real account that the shell points to.
for name in [name for name in os.environ if name.startswith(("PREFECT_", "AWS_"))]:
    del os.environ[name]
os.environ.update(
    PREFECT_HOME=str(PREFECT_HOME),
    PREFECT_API_URL=f"http://127.0.0.1:{PREFECT_PORT}/api",
    PREFECT_API_SSL_CERT_FILE=one_certificate(PREFECT_HOME),
    PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL="CRITICAL",
    PREFECT_SERVER_UI_ENABLED="false",
    AWS_ENDPOINT_URL=f"http://127.0.0.1:{S3_PORT}",
    AWS_ACCESS_KEY_ID="testing",
    AWS_SECRET_ACCESS_KEY="testing",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_CONFIG_FILE=os.devnull,
    AWS_SHARED_CREDENTIALS_FILE=os.devnull,
)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Start the slowest files first, so that no process is left working alone at the end."""
    slowest = ("test_serve", "test_installed", "test_durability", "test_random_", "test_dialects")
    items.sort(key=lambda item: not item.path.name.startswith(slowest))


def pytest_unconfigure():
    shutil.rmtree(PREFECT_HOME, ignore_errors=True)


@pytest.fixture(scope="session", autouse=True)
def same_work_once():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runner, "start_engine", remembering_validations(runner.start_engine))
        patch.setattr(page, "draw_panels", remembering_panels(page.draw_panels))
        yield


@pytest.fixture(scope="session")
def prefect_server():
    """The folder that holds the server's database."""
    with running_server(PREFECT_PORT, PREFECT_HOME):
        yield PREFECT_HOME
        send_pending()


@pytest.fixture(scope="session")
def s3_server():
    """This is moto's S3 alone. Its whole server would work out the service at each request."""
    logging.getLogger("werkzeug").setLevel(logging.WARNING)
    server = make_server("127.0.0.1", S3_PORT, create_backend_app("s3"), threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield boto3.client("s3")
    server.shutdown()


@pytest.fixture
def local(tmp_path):
    return Workspace(str(tmp_path / "workspace"))


@pytest.fixture
def bucket(s3_server):
    name = f"test-{uuid.uuid4().hex}"
    s3_server.create_bucket(Bucket=name)
    return Workspace(f"s3://{name}/agency/refmatch", s3_server)


@pytest.fixture(params=["local", "bucket"])
def workspace(request):
    """An empty place for a workspace, on each kind of storage."""
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def real_data():
    if not REAL_DATA.is_dir():
        lacking("the real data sets; set REFMATCH_TEST_DATA to their folder")
    return REAL_DATA


@dataclass
class Reply:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """The `refmatch` command, in this process."""

    def call(*arguments):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        return Reply(code, *capsys.readouterr())

    return call


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or lacking("Chromium on the PATH")
    quiet = [
        "--disable-background-networking",
        "--disable-3d-apis",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)
