"""Each sign-in, against a feed of two pages on loopback."""

import base64
import json
import logging
from urllib.parse import parse_qs, urlsplit

import pytest

from esca import InputError
from esca.ingest.sources.fetching import fetch
from esca.settings import FleetSource
from tests.support.programs import web_server

SECRET = "us:er/s3cret"
BASIC = f"Basic {base64.b64encode(SECRET.encode()).decode()}"
SIGN_INS = {
    "token": ({"token_env": "KEY"}, lambda r: r.headers["Authorization"] == f"Bearer {SECRET}"),
    "header": ({"header_env": {"X-Key": "KEY"}}, lambda r: r.headers["X-Key"] == SECRET),
    "basic": ({"basic_auth_env": "KEY"}, lambda r: r.headers["Authorization"] == BASIC),
    "query": (
        {"query_env": {"key": "KEY"}},
        lambda r: parse_qs(urlsplit(r.path).query).get("key") == [SECRET],
    ),
}


@pytest.fixture(autouse=True)
def variables(monkeypatch):
    monkeypatch.setenv("KEY", SECRET)
    monkeypatch.setenv("CLIENT", "esca")
    monkeypatch.setenv("ESCA_FEED_VARIABLES", "CLIENT, KEY@127.0.0.1")


def page(request):
    """As real servers do, its link repeats the query."""
    following = None if "p=2" in request.path else f"/v?p=2&{urlsplit(request.path).query}"
    return 200, json.dumps({"vehicles": [], "links": {"next": following and {"href": following}}})


@pytest.mark.parametrize("kind", SIGN_INS)
def test_every_page_is_signed_and_nothing_keeps_the_secret(kind, caplog):
    keys, is_signed = SIGN_INS[kind]
    caplog.set_level(logging.DEBUG)
    with web_server(lambda r: page(r) if is_signed(r) else (401, "")) as (url, _):
        export = fetch(FleetSource(source=f"{url}/v", **keys), "UTC")
        assert (len(export.pages), export.warnings) == (2, [])
        with pytest.raises(InputError, match="needs a sign-in"):
            fetch(FleetSource(source=f"{url}/v"), "UTC")
    assert "s3cret" not in repr(export) + caplog.text


@pytest.mark.parametrize("kind", SIGN_INS)
def test_a_redirect_to_another_origin_carries_no_secret(kind):
    with (
        web_server(page) as (elsewhere, requests),
        web_server(lambda r: (302, "", {"Location": elsewhere + r.path})) as (url, _),
    ):
        fetch(FleetSource(source=f"{url}/v", **SIGN_INS[kind][0]), "UTC")
    assert len(requests) == 2
    assert not any(map(SIGN_INS[kind][1], requests))


@pytest.mark.parametrize(("in_form", "lifetime"), [(False, 3600), (True, 1e-9)])
def test_a_token_that_expires_between_two_pages_is_renewed(in_form, lifetime):
    valid, granted = set(), []

    def answer(request):
        if request.path == "/token":
            if in_form != (b"client_secret" in request.body):
                return 401, "{}"
            granted.append(token := f"t{len(granted)}")
            valid.add(f"Bearer {token}")
            return 200, json.dumps({"access_token": token, "expires_in": lifetime})
        if request.headers["Authorization"] not in valid:
            return 401, ""
        valid.clear()
        return page(request)

    with web_server(answer) as (url, _):
        oauth = {"token_url": f"{url}/token", "client_id_env": "CLIENT", "secret_env": "KEY"}
        assert len(fetch(FleetSource(source=f"{url}/v", oauth=oauth), "UTC").pages) == 2
    assert granted == ["t0", "t1"]


@pytest.mark.parametrize("kind", SIGN_INS)
def test_the_machines_owner_decides_what_may_be_sent(kind, monkeypatch):
    with web_server(page) as (url, requests):
        source = FleetSource(source=f"{url}/v", **SIGN_INS[kind][0])
        monkeypatch.setenv("ESCA_FEED_VARIABLES", "KEY@feeds.example")
        with pytest.raises(InputError, match=r"add KEY@127\.0\.0\.1"):
            fetch(source, "UTC")
        assert requests == []
        monkeypatch.delenv("ESCA_FEED_VARIABLES")
        if kind == "token":
            assert "ESCA_FEED_VARIABLES" in fetch(source, "UTC").warnings[0]
        else:
            with pytest.raises(InputError, match="may not send"):
                fetch(source, "UTC")


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        (["invalid_scope", "invalid_client"], r"\(invalid_scope\)\. Check oauth.scope"),
        (["invalid_client", "invalid_client"], r"\(invalid_client\)\. Check .* CLIENT and KEY"),
        (["s3cret is wrong", ""], r"with no token\. Check oauth.token_url"),
    ],
)
def test_a_refusal_gives_the_servers_reason(errors, expected):
    replies = (json.dumps({"error": error}) for error in errors)
    with web_server(lambda request: (400, next(replies))) as (url, _):
        oauth = {"token_url": f"{url}/token", "client_id_env": "CLIENT", "secret_env": "KEY"}
        with pytest.raises(InputError, match=expected):
            fetch(FleetSource(source=f"{url}/v", oauth=oauth), "UTC")
