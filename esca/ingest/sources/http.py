"""Exports over HTTP: a plain file, GBFS discovery, or MDS with its token and pages."""

import os
from datetime import UTC, datetime
from typing import Any
from urllib.parse import urljoin, urlsplit

from ... import limits
from ...errors import EscaError, InputError
from ...settings import FleetSource
from ...web import Reply, Web, date_in, is_url, without_secrets
from ..export import Export
from ..file import File
from ..formats import gbfs, mds

ANYTHING = "application/json, */*;q=0.8"


def fetch_feed(source: FleetSource) -> Export:
    try:
        urlsplit(source.source).port  # noqa: B018 - reading it checks it
    except ValueError:
        raise InputError("A fleet's source is not a valid http(s) address. Correct it.") from None
    with Web(source.timeout_seconds) as web:
        feed = _Feed(web, source)
        pages = feed.pages(source.source)
        document = _document(pages[0])
        if urls := gbfs.feed_urls(pages[0].name, document):
            return feed.discovered(pages[0].name, urls)
        export = Export(pages, feed.modified)
        if isinstance(document, dict) and "data" not in document:
            return feed.with_other_half(export, document)
        return export


def _document(file: File) -> Any:
    try:
        return gbfs.load(file)
    except InputError:
        return None  # not JSON, or broken: the reader will say which, once the bytes are kept


def _origin(url: str) -> tuple[str, str]:
    parts = urlsplit(url.lower())
    usual_port = ":443" if parts.scheme == "https" else ":80"
    return parts.scheme, parts.netloc.rpartition("@")[2].removesuffix(usual_port)


class _Feed:
    def __init__(self, web: Web, source: FleetSource) -> None:
        self.web, self.source, self.modified = web, source, datetime.now(UTC)
        self.token = os.environ.get(source.token_env, "").strip() if source.token_env else ""
        if source.token_env and not (self.token and self.token.isascii()):
            raise InputError(
                f"{without_secrets(source.source)}: the variable {source.token_env} holds no "
                "token. Set it, or remove token_env."
            )
        self.path = urlsplit(source.source).path.rstrip("/")
        may_be_mds = self.token or self.path.endswith(("/vehicles", "/vehicles/status"))
        self.accept = [*mds.ACCEPT.values(), ANYTHING] if may_be_mds else [ANYTHING]
        if source.mds_version:
            self.accept = [mds.ACCEPT[source.mds_version]]

    def discovered(self, name: str, urls: dict[str, str]) -> Export:
        offered = next((feed for feed in gbfs.VEHICLE_FEEDS if feed in urls), None)
        if not offered:
            raise InputError(
                f"{name} lists no vehicle_status or free_bike_status feed. "
                "Ask the operator for one."
            )
        export = Export(self.pages(urljoin(self.source.source, urls[offered])), self.modified)
        for feed, (key, _) in gbfs.JOINS.items():
            if feed in urls and key.encode() in export.pages[0].data:
                self._add(export, feed, urljoin(self.source.source, urls[feed]))
        return export

    def with_other_half(self, export: Export, document: dict[str, Any]) -> Export:
        """MDS 2.0 keeps states at /vehicles/status, and codes and kinds at /vehicles."""
        parts = urlsplit(self.source.source)
        if "vehicles_status" in document and self.path.endswith("/status"):
            url = parts._replace(path=self.path.removesuffix("/status")).geturl()
            self._add(export, "vehicles", url)
        elif (
            "vehicles_status" not in document
            and str(document.get("version")).startswith("2.")
            and self.path.endswith("/vehicles")
        ):
            states = self.pages(parts._replace(path=f"{self.path}/status").geturl())
            return Export(states, self.modified, _numbered("vehicles", export.pages))
        return export

    def _add(self, export: Export, feed: str, url: str) -> None:
        """A companion that is down fails the feed; without it, mopeds could pass for scooters."""
        try:
            export.companions.update(_numbered(feed, self.pages(url)))
        except InputError as error:
            export.warnings.append(f"The {feed} feed was not used: {error}")

    def pages(self, url: str) -> list[File]:
        pages: dict[str, File] = {}
        first, size = without_secrets(url), 0
        while url not in pages and len(pages) < limits.MOST_PAGES:
            pages[url] = File(without_secrets(url), self._get(url).body)
            size += len(pages[url].data)
            limits.check_size(size, first)
            document = _document(pages[url])
            links = document.get("links") if isinstance(document, dict) else None
            following = links.get("next") if isinstance(links, dict) else None
            if not following or not isinstance(following, str):
                return list(pages.values())
            url = urljoin(url, following)
        fault = "loop" if url in pages else f"go on past the limit of {limits.MOST_PAGES:,}"
        raise InputError(f"{first}: its pages {fault}. Ask the provider to correct links.next.")

    def _get(self, url: str) -> Reply:
        name = without_secrets(url)
        if not is_url(url):
            raise InputError(
                f"{without_secrets(self.source.source)} links to a file, not to http(s)."
            )
        trusted = self.token and _origin(url) == _origin(self.source.source)
        headers = {"Authorization": f"Bearer {self.token}"} if trusted else {}
        reply = self.web.call(url, name, headers=headers | {"Accept": self.accept[0]})
        while reply.status == 406 and len(self.accept) > 1:
            del self.accept[0]
            reply = self.web.call(url, name, headers=headers | {"Accept": self.accept[0]})
        if reply.status == 202:
            raise EscaError(f"{name} has not prepared its data yet (HTTP 202). Try again later.")
        if reply.status != 200:
            remedies = {401: "token_env", 403: "token_env", 406: "mds_version"}
            setting = remedies.get(reply.status, "the address")
            raise InputError(f"{name} answered HTTP {reply.status}. Check {setting}.")
        self.modified = date_in(reply.headers.get("Last-Modified")) or self.modified
        return reply


def _numbered(feed: str, pages: list[File]) -> dict[str, File]:
    return {f"{feed}-{n}" if n > 1 else feed: page for n, page in enumerate(pages, 1)}
