"""Fetch an export over HTTP: a plain file, GBFS through discovery, or paginated MDS."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any
from urllib.parse import urljoin, urlsplit

from httpx import InvalidURL

from ... import limits
from ...errors import EscaError, InputError, Unavailable
from ...settings import FleetSource
from ...web import Reply, Web, date_in, is_url, without_secrets
from ...wording import listed
from ..export import Export
from ..file import File
from ..formats import gbfs, mds
from ..formats.paging import is_address, next_page
from .auth import FeedAuth, origin

ACCEPT_ANY = "application/json, */*;q=0.8"
NEXT_LINK = re.compile(r'<([^<>]+)>\s*;\s*rel="?next\b')


def fetch_feed(source: FleetSource) -> Export:
    try:
        origin(source.source), urlsplit(source.source).port
    except (ValueError, InvalidURL):
        raise InputError("A fleet's source is not a valid http(s) address. Correct it.") from None
    with Web(source.timeout_seconds) as web:
        feed = _HttpFeed(web, source)
        export = feed.export_at(source.source)
        export.warnings.extend(feed.auth.warnings)
        return export


def _document(file: File) -> Any:
    try:
        return gbfs.load(file)
    except InputError:
        return None  # the reader reports any fault later, after the bytes have been stored


class _HttpFeed:
    def __init__(self, web: Web, source: FleetSource) -> None:
        self.web, self.source, self.modified = web, source, datetime.now(UTC)
        self.auth = FeedAuth(source)
        web.event_hooks = {"request": [self.auth]}
        self.path = urlsplit(source.source).path.rstrip("/")
        may_be_mds = (
            source.token_env
            or source.oauth
            or self.path.endswith(("/vehicles", "/vehicles/status"))
        )
        self.accept = [*mds.ACCEPT.values(), ACCEPT_ANY] if may_be_mds else [ACCEPT_ANY]
        if source.mds_version:
            self.accept = [mds.ACCEPT[source.mds_version]]

    def export_at(self, url: str) -> Export:
        document = _document((pages := self.pages(url))[0])
        if systems := gbfs.discovery_urls(document):
            url = urljoin(url, self._choose_system(systems))
            document = _document((pages := self.pages(url))[0])
        if urls := gbfs.feed_urls(pages[0].name, document):
            return self._fetch_gbfs(pages[0].name, {k: urljoin(url, v) for k, v in urls.items()})
        export = Export(pages, self.modified)
        if isinstance(document, dict) and "data" not in document:
            return self._complete_mds(export, document)
        return export

    def _choose_system(self, systems: dict[str, str]) -> str:
        wanted = self.source.system_id or (next(iter(systems)) if len(systems) == 1 else None)
        if wanted not in systems:
            raise InputError(
                f"{without_secrets(self.source.source)} lists the systems {listed(systems, 20)}. "
                "Set system_id to one of them, or give the address of its gbfs.json."
            )
        return systems[wanted]

    def _fetch_gbfs(self, name: str, urls: dict[str, str]) -> Export:
        offered = next((feed for feed in gbfs.VEHICLE_FEEDS if feed in urls), None)
        if not offered:
            raise InputError(
                f"{name} lists no vehicle_status or free_bike_status feed. "
                "Ask the operator for one."
            )
        export = Export(self.pages(urls[offered]), self.modified)
        for feed, (key, _) in gbfs.JOINS.items():
            has_value = re.compile(rf'"{key}"\s*:\s*(?:"[^"]|\d)'.encode()).search
            if feed in urls and any(has_value(page.data) for page in export.pages):
                self._add_companion(export, feed, urls[feed])
        if "system_information" in urls and not self.source.operator:
            with suppress(Unavailable):  # it only names the operator
                self._add_companion(export, "system_information", urls["system_information"])
        return export

    def _complete_mds(self, export: Export, document: dict[str, Any]) -> Export:
        """Fetch MDS 2.0's other endpoint: /vehicles/status has states, /vehicles has kinds."""
        parts = urlsplit(self.source.source)
        if "vehicles_status" in document and self.path.endswith("/status"):
            url = parts._replace(path=self.path.removesuffix("/status")).geturl()
            self._add_companion(export, "vehicles", url)
        elif (
            "vehicles_status" not in document
            and str(document.get("version")).startswith("2.")
            and self.path.endswith("/vehicles")
        ):
            states = self.pages(parts._replace(path=f"{self.path}/status").geturl())
            return Export(states, self.modified, _numbered("vehicles", export.pages))
        return export

    def _add_companion(self, export: Export, feed: str, url: str) -> None:
        try:
            export.companions.update(_numbered(feed, self.pages(url)))
        except InputError as error:
            if feed in ("vehicle_types", "vehicles"):
                raise gbfs.missing_kinds_error(error) from None
            export.warnings.append(f"The {feed} feed was not used: {error}")

    def pages(self, url: str) -> list[File]:
        pages: dict[str, File] = {}
        first, size = without_secrets(url), 0
        while url not in pages and len(pages) < limits.MAX_PAGES:
            reply = self._get(url)
            pages[url] = File(without_secrets(url), self.auth.redacted(reply.body))
            size += len(pages[url].data)
            limits.check_size(size, first)
            in_header = NEXT_LINK.search(reply.headers.get("Link", ""))
            next_url = next_page(_document(File(first, reply.body))) or (in_header and in_header[1])
            if not next_url:
                return list(pages.values())
            if not is_address(next_url):
                raise InputError(
                    f"{first}: it has more pages, but gives no address for the next. "
                    "Ask the provider for one in links.next, or for a larger page."
                )
            url = urljoin(url, next_url)
        fault = "loop" if url in pages else f"go on past the limit of {limits.MAX_PAGES:,}"
        raise InputError(f"{first}: its pages {fault}. Ask the provider to correct links.next.")

    def _get(self, url: str) -> Reply:
        name = without_secrets(url)
        if not is_url(url):
            raise InputError(
                f"{without_secrets(self.source.source)} links to a file, not to http(s)."
            )
        reply = self._request(url)
        if reply.status in (401, 403) and self.source.oauth:
            reply = self._request(url, renew=True)
        while reply.status == 406 and len(self.accept) > 1:
            del self.accept[0]
            reply = self._request(url)
        if reply.status == 202:
            raise EscaError(f"{name} has not prepared its data yet (HTTP 202). Try again later.")
        if reply.status != 200:
            hint = self.auth.settings or "whether it needs a sign-in, such as token_env"
            if self.auth.settings and origin(url) != self.auth.origin:
                hint = "the source: secrets go only to its own host"
            remedies = {401: hint, 403: hint, 406: "mds_version"}
            setting = remedies.get(reply.status, "the address")
            raise InputError(f"{name} answered HTTP {reply.status}. Check {setting}.")
        self.modified = date_in(reply.headers.get("Last-Modified")) or self.modified
        return reply

    def _request(self, url: str, *, renew: bool = False) -> Reply:
        self.auth.prepare(renew=renew)
        return self.web.call(url, without_secrets(url), headers={"Accept": self.accept[0]})


def _numbered(feed: str, pages: list[File]) -> dict[str, File]:
    return {f"{feed}-{n}" if n > 1 else feed: page for n, page in enumerate(pages, 1)}
