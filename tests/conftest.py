import gc
import os
import shutil
import tempfile
import uuid
from pathlib import Path

import pytest
from hypothesis import settings

GC_THRESHOLD = 500_000  # far above esca's own, as tests are short and memory is to spare

# Before anything imports Prefect or boto3: tests reach loopback only, and no real account.
for name in [
    name
    for name in os.environ
    if name.startswith(("PREFECT_", "AWS_", "ESCA_WEBHOOK", "ESCA_HEART", "ESCA_NOTIFY"))
]:
    del os.environ[name]
HOME = tempfile.TemporaryDirectory(prefix="esca-tests-", ignore_cleanup_errors=True)
STARTUP = str(Path(__file__).parent / "support/startup")
os.environ.update(
    DO_NOT_TRACK="1",
    PREFECT_HOME=HOME.name,
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",  # esca uses none
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_ENDPOINT_URL="http://127.0.0.1:9",
    AWS_ACCESS_KEY_ID="none",
    AWS_SECRET_ACCESS_KEY="none",
    AWS_DEFAULT_REGION="us-east-1",
    OMP_NUM_THREADS="1",  # the tests keep the cores busy side by side
    no_proxy="127.0.0.1,localhost",
    PYTHONPATH=os.pathsep.join(filter(None, [STARTUP, os.environ.get("PYTHONPATH")])),
    TEST_GC_THRESHOLD=str(GC_THRESHOLD),
)
gc.set_threshold(GC_THRESHOLD)
os.fsync = lambda descriptor: None  # only a power cut could tell the difference

from tests.support.cities import ROOT, City, check_schema  # noqa: E402
from tests.support.programs import require  # noqa: E402
from tests.support.s3_server import BUCKET, S3Client, s3_process  # noqa: E402
from tests.support.sharing import shared_server  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


SLOW_FIXTURES = {"browser", "data", "prefect_server", "s3_server"}
SLOW_FOLDERS = {"cli", "dispatch", "flows", "portal", "released", "report", "store"}
# Long files go first, so that no worker ends alone.
# Those that wait alternate with those that compute.
FIRST_FILES = [
    *("test_recovery", "test_properties", "test_pool", "test_fleet", "test_release"),
    *("test_any_damage", "test_serve", "test_bound", "test_nights"),
]


def pytest_collection_modifyitems(items):
    """`make quick` leaves out whole runs, and whatever needs a server or the real exports."""
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        needs_more = SLOW_FIXTURES & set(item.fixturenames) or parameters.get("store") == "s3"
        if needs_more or item.path.parent.name in SLOW_FOLDERS:
            item.add_marker(pytest.mark.slow)
    order = {name: place for place, name in enumerate(FIRST_FILES)}
    items.sort(key=lambda item: order.get(item.path.stem, len(order)))


@pytest.fixture(scope="session")
def data():
    named = os.environ.get("ESCA_DATA")
    folder = Path(named or ROOT.parent / "shared").resolve()
    if not (folder / "fleets").is_dir():
        assert not named, f"ESCA_DATA is set, but {folder} has no fleets/"
        pytest.skip("the real exports are absent; set ESCA_DATA to their folder")
    return folder


@pytest.fixture(autouse=True)
def published_manifests_pass_the_schema(tmp_path):
    yield
    for path in tmp_path.rglob("manifest.json"):
        check_schema(path.read_text())


@pytest.fixture
def city(tmp_path):
    return City(tmp_path)


@pytest.fixture(scope="session")
def s3_server(request, tmp_path_factory):
    with shared_server("s3", s3_process, request, tmp_path_factory) as port:
        yield S3Client(port)


@pytest.fixture
def s3(s3_server, monkeypatch):
    """An empty prefix on the real server, with boto3's variables set."""
    for name, value in s3_server.environment.items():
        monkeypatch.setenv(name, value)
    prefix = uuid.uuid4().hex
    yield f"s3://{BUCKET}/{prefix}"
    for entry in s3_server.client.list_objects_v2(Bucket=BUCKET, Prefix=prefix).get("Contents", []):
        if entry["Key"].endswith("/manifest.json"):
            check_schema(
                s3_server.client.get_object(Bucket=BUCKET, Key=entry["Key"])["Body"].read()
            )


@pytest.fixture(params=["folder", "s3"])
def store(request, tmp_path):
    return request.getfixturevalue("s3") if request.param == "s3" else str(tmp_path / "out")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = require(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    flags = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
        "--no-first-run",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=flags)
