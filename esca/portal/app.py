"""The portal's routes. A personal link is /t/<secret>, and its other routes lie below it."""

import asyncio
import logging
import time
from collections.abc import Sequence
from datetime import timedelta
from typing import Annotated, Any, NamedTuple, TypeVar
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from pydantic import BaseModel, Field, ValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from ..dispatch.config import CityConfig
from ..dispatch.settling import settle_stops
from ..errors import EscaError, InputError
from ..manifest.files import charger_file
from ..pages.citymap import board_page
from ..pages.rendering import render
from ..report.city import city_report
from ..report.page import report_page
from ..store.history import Damaged
from ..store.invitations import Holder
from .board import board_map, board_state
from .orders import PostedOrder, cancel_order, candidates, store_order, takes_effect
from .reporting import Id, PostedReport, Refused, Text, store_report
from .repository import CityRepository
from .responses import json_reply, page_reply, worker_reply
from .run_view import RunView
from .tour import tour_of

log = logging.getLogger(__name__)
MAX_BODY_BYTES, BODY_TIMEOUT_S, MAX_PER_MINUTE = 4096, 10, 600
NO_SUCH_LINK = "This link is wrong, or has been replaced. Ask the dispatcher for a new one."
STORE_IS_DOWN = "The store cannot be reached. Try again soon."
Model = TypeVar("Model", bound=BaseModel)
routes = APIRouter()


class PostedCancellation(BaseModel):
    name: Id


class PostedRuling(BaseModel):
    stop_ids: list[Id] = Field(min_length=1)
    pay: bool
    why: Text


class Visitor(NamedTuple):
    repository: CityRepository
    holder: Holder

    def charger(self) -> str:
        if self.holder is None:
            raise Refused(404, "The dispatcher's link has no tour.")
        return self.holder

    def run_for_dispatcher(self) -> RunView:
        if self.holder is not None:
            raise Refused(404, NO_SUCH_LINK)
        if not (run := self.repository.run()):
            raise Refused(409, "There is no plan yet. Start a run.")
        return run

    def tour(self) -> dict[str, Any]:
        run, _ = self.repository.run_with_reports(self.charger())
        return tour_of(run, self.repository.roster()[self.charger()])


def _visitor(secret: str, request: Request) -> Visitor:
    """Authenticate a link. If one city's store is down, the other cities' links still work."""
    fault = None
    for repository in request.app.state.repositories:
        try:
            for holder in repository.holder_of(secret):
                _limit_rate(request.app.state.requests, secret)
                request.state.is_dispatcher = holder is None
                return Visitor(repository, holder)
        except EscaError as error:
            fault = error
    raise fault or Refused(404, NO_SUCH_LINK)


def _limit_rate(requests: dict[str, tuple[float, int]], secret: str) -> None:
    now = time.monotonic()
    since, count = requests.get(secret, (now, 0))
    since, count = requests[secret] = (since, count + 1) if now - since < 60 else (now, 1)
    if count > MAX_PER_MINUTE:
        raise Refused(429, f"This link has passed the limit of {MAX_PER_MINUTE} requests a minute.")


async def _body(request: Request) -> bytes:
    body, too_large = (b"", Refused(413, f"That is over the limit of {MAX_BODY_BYTES:,} bytes."))
    if int(request.headers.get("Content-Length", 0)) > MAX_BODY_BYTES:
        raise too_large
    try:
        async with asyncio.timeout(BODY_TIMEOUT_S):
            async for piece in request.stream():
                if len(body := body + piece) > MAX_BODY_BYTES:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise Refused(408, "The request did not arrive whole. Send it again.") from None
    return body


def _parse(model: type[Model], body: bytes) -> Model:
    try:
        return model.model_validate_json(body)
    except ValidationError as error:
        fault = error.errors()[0]
        raise Refused(
            422, f"{'.'.join(map(str, fault['loc'])) or 'body'}: {fault['msg']}."
        ) from None


CurrentVisitor = Annotated[Visitor, Depends(_visitor)]
Body = Annotated[bytes, Depends(_body)]


@routes.get("/t/{secret}")
@routes.get("/t/{secret}/")
def page(visitor: CurrentVisitor) -> Response:
    """Serve a page without personal data, because chat services fetch links for previews."""
    if visitor.holder is None:
        settings = visitor.run_for_dispatcher().settings
        return page_reply(board_page(settings), tile_url=settings.tile_url)
    config = visitor.repository.config
    return page_reply(render("phone/phone.html", config, city=config.city))


@routes.get("/t/{secret}/tour.json")
def tour(visitor: CurrentVisitor) -> Response:
    return json_reply(visitor.tour())


@routes.post("/t/{secret}/events")
def events(visitor: CurrentVisitor, body: Body) -> Response:
    store_report(visitor.repository, visitor.charger(), _parse(PostedReport, body))
    return json_reply({"stored": True})


@routes.get("/t/{secret}/offline.js")
def offline(visitor: CurrentVisitor) -> Response:
    return worker_reply(render("phone/offline.js", visitor.repository.config))


@routes.get("/t/{secret}/map.json")
def city_map(visitor: CurrentVisitor) -> Response:
    return json_reply(board_map(visitor.repository.history, visitor.run_for_dispatcher()))


@routes.get("/t/{secret}/board.json")
def board(visitor: CurrentVisitor) -> Response:
    visitor.run_for_dispatcher()
    return json_reply(board_state(visitor.repository, *visitor.repository.run_with_orders()))


@routes.post("/t/{secret}/orders")
def orders(visitor: CurrentVisitor, body: Body) -> Response:
    run = visitor.run_for_dispatcher()
    store_order(visitor.repository, _parse(PostedOrder, body))
    return json_reply(
        {"stored": True, "takes_effect": takes_effect(visitor.repository.config, run)}
    )


@routes.post("/t/{secret}/cancellations")
def cancellations(visitor: CurrentVisitor, body: Body) -> Response:
    visitor.run_for_dispatcher()
    cancel_order(visitor.repository, _parse(PostedCancellation, body).name)
    return json_reply({"stored": True})


@routes.get("/t/{secret}/candidates.json")
def assignable(visitor: CurrentVisitor, operator: str = "", vehicle_id: str = "") -> Response:
    visitor.run_for_dispatcher()
    return json_reply(candidates(visitor.repository, (operator, vehicle_id)))


@routes.post("/t/{secret}/rulings")
def rulings(visitor: CurrentVisitor, body: Body) -> Response:
    visitor.run_for_dispatcher()
    posted = _parse(PostedRuling, body)
    try:
        settle_stops(visitor.repository.history, posted.stop_ids, posted.why, pay=posted.pay)
    except InputError as error:
        raise Refused(422, str(error)) from None
    visitor.repository.refresh()
    return json_reply({"stored": True})


@routes.get("/t/{secret}/sheet")
def sheet(visitor: CurrentVisitor, charger: str = "") -> Response:
    manifest, path = visitor.run_for_dispatcher().manifest, charger_file(charger, "html")
    if path not in manifest.files:
        raise Refused(404, "That charger has no sheet in the newest plan.")
    return page_reply(visitor.repository.history.run_file(manifest, path))


@routes.get("/t/{secret}/report")
def weekly_report(visitor: CurrentVisitor) -> Response:
    run = visitor.run_for_dispatcher()
    last_day = run.manifest.as_of.astimezone(ZoneInfo(run.settings.timezone)).date()
    report = city_report(visitor.repository.history, last_day - timedelta(days=6), None)
    return page_reply(report_page([report]))


@routes.get("/board")
def board_redirect(request: Request) -> Response:
    """Serve a public page that leads to the dispatcher's link, if this browser remembers it."""
    text = "Open the dispatcher's link once in this browser: esca invite CONFIG --dispatcher"
    return _notice(request, text, 200, redirects=True)


@routes.get("/")
def tour_redirect(request: Request) -> Response:
    """Serve the address that messages give. It leads to a link that this browser remembers."""
    text = "Open your personal link once in this browser. If you have none, ask the dispatcher."
    return _notice(request, text, 200, redirects=True)


def _notice(request: Request, text: str, status: int, *, redirects: bool = False) -> Response:
    config = request.app.state.repositories[0].config
    return page_reply(render("notice.html", config, text=text, redirects=redirects), status)


def _error_reply(request: Request, error: Exception) -> Response:
    if isinstance(error, EscaError):
        log.error("The portal cannot read or write: %s", error)
        # A file's address tells where the store is, which chargers have no need to know.
        names_file = isinstance(error, Damaged) and getattr(request.state, "is_dispatcher", False)
        error = Refused(503, str(error) if names_file else STORE_IS_DOWN)
    elif isinstance(error, HTTPException):
        error = Refused(error.status_code, NO_SUCH_LINK)
    assert isinstance(error, Refused)
    if "text/html" in request.headers.get("Accept", ""):
        return _notice(request, error.cause, error.status)
    return json_reply({"error": error.cause}, error.status)


def make_app(configs: Sequence[CityConfig]) -> FastAPI:
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    app.state.repositories, app.state.requests = [CityRepository(config) for config in configs], {}
    # A proxy may pass on the path of portal_url, or take it off.
    for prefix in {"", *(urlsplit(config.portal_url or "").path.rstrip("/") for config in configs)}:
        app.include_router(routes, prefix=prefix)
    for kind in (Refused, EscaError, HTTPException):
        app.add_exception_handler(kind, _error_reply)
    return app
