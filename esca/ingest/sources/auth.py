"""Authenticate to a feed with secrets from environment variables that the machine allows."""

import base64
import json
import os
import re
import time
from urllib.parse import quote, quote_plus, urlsplit

import httpx

from ...errors import InputError
from ...settings import FleetSource, OAuth
from ...web import Web, without_secrets

ALLOW_LIST = "ESCA_FEED_VARIABLES"
RENEW_AT_SHARE = 0.9
MIN_UNIQUE_KEY_LENGTH = 12  # a shorter key could also be a vehicle's id
TO_CHECK = {
    "invalid_scope": "oauth.scope",
    "invalid_target": "oauth.audience",
    "access_denied": "oauth.audience, and what this client is allowed",
    "unauthorized_client": "that this client may use the client credentials grant",
    "unsupported_grant_type": "that this server has the client credentials grant",
}


def origin(url: str | httpx.URL) -> tuple[str, str, int | None]:
    parts = httpx.URL(url)
    return parts.scheme, parts.host, parts.port


def secret(variable: str, url: str) -> str:
    """Return a variable's value if the allow list has it, as NAME or NAME@host.

    Without the list, whoever edits a config could send any variable to any host.
    """
    allowed, host = re.split(r"[\s,]+", os.environ.get(ALLOW_LIST, "")), urlsplit(url).hostname
    if not {variable, f"{variable}@{host}"} & set(allowed):
        raise InputError(
            f"{without_secrets(url)}: feeds may not send it the variable {variable}. "
            f"To allow that, add {variable}@{host} to the variable {ALLOW_LIST} on this machine."
        )
    return _value_of(variable, url)


def _value_of(variable: str, url: str) -> str:
    if not (value := os.environ.get(variable, "").strip()):
        raise InputError(f"{without_secrets(url)}: the variable {variable} holds nothing. Set it.")
    return value


class FeedAuth:
    """An httpx request hook that sends credentials only to the source's origin, redirects too."""

    def __init__(self, source: FleetSource) -> None:
        self.source, self.origin = source, origin(source.source)
        self.warnings: list[str] = []
        url = source.source
        self.query = {name: secret(variable, url) for name, variable in source.query_env.items()}
        self.headers = {name: secret(variable, url) for name, variable in source.header_env.items()}
        if source.token_env:
            self.headers["Authorization"] = f"Bearer {self._token(source.token_env)}"
        if source.basic_auth_env:
            self.headers["Authorization"] = _basic_auth(secret(source.basic_auth_env, url))
        self.renew_at = 0.0

    def _token(self, variable: str) -> str:
        url = self.source.source
        if ALLOW_LIST in os.environ:
            return secret(variable, url)
        self.warnings.append(
            f"token_env could send any variable of this machine to a feed. Set the variable "
            f"{ALLOW_LIST} to {variable}@{urlsplit(url).hostname} to allow only this one."
        )
        return _value_of(variable, url)

    @property
    def settings(self) -> str:
        """The names of the authentication settings in use, for messages."""
        names = ("token_env", "header_env", "query_env", "basic_auth_env", "oauth")
        return " and ".join(name for name in names if getattr(self.source, name))

    def prepare(self, *, renew: bool = False) -> None:
        if self.source.oauth and (renew or time.monotonic() > self.renew_at):
            token, seconds = _new_token(self.source.oauth, self.source)
            self.headers["Authorization"] = f"Bearer {token}"
            self.renew_at = time.monotonic() + RENEW_AT_SHARE * seconds
        if not all(value.isascii() and value.isprintable() for value in self.headers.values()):
            raise InputError(
                f"{without_secrets(self.source.source)}: the token or key for {self.settings} "
                "holds characters that a header cannot. Correct its variable."
            )

    def __call__(self, request: httpx.Request) -> None:
        if origin(request.url) == self.origin:
            request.headers.update(self.headers)
            request.url = request.url.copy_merge_params(self.query) if self.query else request.url
            return
        for name in self.headers:
            request.headers.pop(name, None)
        for name, key in self.query.items():
            if request.url.params.get(name) == key:
                request.url = request.url.copy_remove_param(name)

    def redacted(self, body: bytes) -> bytes:
        """Remove our secrets from a reply before it is stored. Links often repeat them."""
        in_headers = (value.removeprefix("Bearer ") for value in self.headers.values())
        for key in {*self.query.values(), *in_headers}:
            before = rb"()" if len(key) >= MIN_UNIQUE_KEY_LENGTH else rb"(=|\\u003[dD])"
            for form in {key, quote(key), quote(key, ""), quote_plus(key), key.replace("/", r"\/")}:
                body = re.sub(before + re.escape(form.encode()) + rb"(?![\w-])", rb"\1hidden", body)
        return body


def _basic_auth(user_and_password: str) -> str:
    return f"Basic {base64.b64encode(user_and_password.encode()).decode()}"


def _new_token(oauth: OAuth, source: FleetSource) -> tuple[str, float]:
    """Return a token and its lifetime in seconds, by OAuth 2's client credentials grant.

    Some servers want the credentials in a header and others in the form, so both are tried.
    """
    name = without_secrets(oauth.token_url)
    client, key = (secret(v, oauth.token_url) for v in (oauth.client_id_env, oauth.secret_env))
    secret(oauth.secret_env, source.source)  # the feed gets the token, so it must be allowed too
    form = {"grant_type": "client_credentials"}
    form |= oauth.model_dump(include={"scope", "audience"}, exclude_none=True)
    header = {"Authorization": _basic_auth(f"{quote_plus(client)}:{quote_plus(key)}")}
    with Web(source.timeout_seconds) as web:
        web.follow_redirects = False
        reply = web.call(oauth.token_url, name, "POST", data=form, headers=header)
        replies = [reply.body]
        if reply.status in (400, 401, 403):
            form |= {"client_id": client, "client_secret": key}
            reply = web.call(oauth.token_url, name, "POST", data=form)
            replies.append(reply.body)
    try:
        granted = json.loads(reply.body)
        return str(granted["access_token"]), float(granted.get("expires_in") or "inf")
    except (ValueError, KeyError, TypeError):
        codes = filter(None, map(_error_code, replies))
        # A server that wants the credentials in the other place answers invalid_client.
        code = min(codes, key=lambda code: code == "invalid_client", default="")
        credentials = f"oauth.token_url, {oauth.client_id_env} and {oauth.secret_env}"
        raise InputError(
            f"{name} answered HTTP {reply.status} with no token{code and f' ({code})'}. "
            f"Check {TO_CHECK.get(code, credentials)}."
        ) from None


def _error_code(body: bytes) -> str:
    """Return a refusal's `error` (RFC 6749, 5.2). Free text is left out: it may quote a secret."""
    found = re.search(rb'"error"\s*:\s*"([a-z_]{1,40})"', body)
    return found[1].decode() if found else ""
