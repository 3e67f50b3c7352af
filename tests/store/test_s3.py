"""S3 servers as they really are, played by a proxy in front of a real one."""

import ssl
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
import trustme

import esca
from esca.ingest.sources.fetching import fetch
from esca.settings import FleetSource
from esca.store.backends.opening import open_store
from tests.support.cities import City
from tests.support.commands import call
from tests.support.programs import HOST, web_server


def refusal(status, code, **headers):
    return status, f"<Error><Code>{code}</Code></Error>", headers


@pytest.fixture
def behind(s3, s3_server, monkeypatch):
    """Puts a proxy in front of the server. Where `quirk` gives nothing, the request goes on."""

    def behind(quirk, tls=None):
        proxy = web_server(lambda request: quirk(request) or s3_server.forward(request), tls)
        url, requests = proxy.__enter__()
        proxies.append(proxy)
        monkeypatch.setenv("AWS_ENDPOINT_URL", url)
        return requests

    proxies = []
    yield behind
    for proxy in proxies:
        proxy.__exit__(None, None, None)


@pytest.fixture
def town(tmp_path, s3):
    return City(tmp_path, store=s3)


@pytest.fixture
def tls(tmp_path, monkeypatch):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(HOST).configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    monkeypatch.setenv("AWS_CA_BUNDLE", str(tmp_path / "authority.pem"))
    return context


def test_a_server_that_takes_etags_only_without_quotes_works(town, behind):
    behind(lambda r: '"' in r.headers.get("If-Match", "") and refusal(412, "PreconditionFailed"))
    call("check", town.path)
    assert town.run().run_id == town.run(1).previous_run_id


def test_a_server_that_refuses_a_correct_if_match_is_blamed_and_no_other_run(town, behind):
    behind(lambda r: "If-Match" in r.headers and refusal(412, "PreconditionFailed"))
    assert "refuses a correct If-Match" in call("check", town.path, expect=1)
    town.run()
    with pytest.raises(esca.EscaError, match="the server's fault"):
        town.run(1)


def test_over_https_uploads_carry_no_trailer(town, behind, tls):
    requests = behind(lambda request: None, tls)
    town.run()
    uploads = [request.headers for request in requests if request.command == "PUT"]
    assert {(h["x-amz-trailer"], h["Content-Encoding"], "Content-MD5" in h) for h in uploads} == {
        (None, None, True)
    }


def test_check_reads_back_what_it_wrote(town, behind):
    behind(
        lambda r: (
            r.path.endswith("probe")
            and r.command == "GET"
            and (200, "5\r\nprobe\r\n0", {"ETag": '"x"'})
        )
    )
    assert "other bytes" in call("check", town.path, expect=1)


def test_one_export_is_read_without_leave_to_list(s3, behind):
    open_store(s3).write({"fleet.json": b"[]"})
    behind(lambda r: not r.path.endswith("/fleet.json") and refusal(403, "AccessDenied"))
    assert fetch(FleetSource(source=f"{s3}/fleet.json"), "UTC").pages[0].data == b"[]"


def test_a_clock_a_checksum_and_a_certificate_are_named(town, behind, tls, monkeypatch):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    ahead = format_datetime(datetime.now(UTC) + timedelta(hours=1), usegmt=True)
    for answer, cause in [
        (refusal(403, "RequestTimeTooSkewed"), "clock"),
        (refusal(403, "SignatureDoesNotMatch", Date=ahead), "clock"),
        (refusal(400, "XAmzContentSHA256Mismatch"), "checksum"),
        (refusal(403, "SignatureDoesNotMatch"), "the keys"),
    ]:
        behind(lambda request, answer=answer: answer)
        assert cause in call("check", town.path, expect=1)
    behind(lambda request: None, tls)
    monkeypatch.delenv("AWS_CA_BUNDLE")
    assert "certificate cannot be trusted" in call("check", town.path, expect=1)


def test_links_are_signed_for_the_buckets_region_and_warn_of_temporary_keys(
    town, behind, monkeypatch
):
    town.run()
    monkeypatch.delenv("AWS_DEFAULT_REGION")
    monkeypatch.setenv("AWS_REGION", "eu-west-1")
    behind(lambda r: r.command == "HEAD" and (200, ""))
    printed = call("links", town.path, "--map")
    assert ("eu-west-1" in printed, "map.html" in printed, "Warning" in printed) == (
        True,
        True,
        False,
    )
    behind(lambda r: r.command == "HEAD" and (403, "", {"x-amz-bucket-region": "eu-north-1"}))
    assert "eu-north-1" in call("links", town.path)

    monkeypatch.setenv("AWS_SESSION_TOKEN", "token")
    monkeypatch.setenv(
        "AWS_CREDENTIAL_EXPIRATION", (datetime.now(UTC) + timedelta(hours=1)).isoformat()
    )
    bucket = town.history.store
    assert [bucket.links_valid_for(timedelta(hours=hours)) for hours in (0.5, 12)] == [True, False]
