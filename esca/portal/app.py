"""The portal's addresses. A link is /t/<secret>, and all else that it opens lies below."""

import asyncio
import logging
import time
from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple, TypeVar
from urllib.parse import urlsplit

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from pydantic import BaseModel, ValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from ..dispatch.config import CityConfig
from ..errors import EscaError
from ..ledger.model import Message
from ..manifest.files import charger_file
from ..pages.rendering import render
from ..store.invitations import Holder
from .board import PostedOrder, board_page, board_state, take_order, takes_effect
from .reporting import Posted, Refused, take_report
from .repository import CityRepository
from .responses import json_reply, page_reply, worker_reply
from .run_view import RunView
from .tour import tour_of

log = logging.getLogger(__name__)
MOST_BYTES, BODY_WAIT_S, MOST_A_MINUTE = 4096, 10, 600
NO_SUCH_LINK = "This link does not work, or no longer. Ask the dispatcher for a new one."
Model = TypeVar("Model", bound=BaseModel)
routes = APIRouter()


class Visitor(NamedTuple):
    desk: CityRepository
    holder: Holder

    def charger(self) -> str:
        if self.holder is None:
            raise Refused(404, "The dispatcher's link has no tour.")
        return self.holder

    def dispatchers_night(self) -> RunView:
        if self.holder is not None:
            raise Refused(404, NO_SUCH_LINK)
        if not (night := self.desk.night()):
            raise Refused(409, "There is no plan yet. Start a run.")
        return night

    def tour(self) -> dict[str, Any]:
        keys, night = self.desk.inbox.keys_of(self.charger()), self.desk.night()
        messages = [one for one in self.desk.waiting(keys, night) if isinstance(one, Message)]
        return tour_of(night, self.desk.roster()[self.charger()], messages)


def _visitor(secret: str, request: Request) -> Visitor:
    """One city's store being down does not close the others' links."""
    fault = None
    for desk in request.app.state.desks:
        try:
            for holder in desk.holder_of(secret):
                _count(request.app.state.requests, secret)
                return Visitor(desk, holder)
        except EscaError as error:
            fault = error
    raise fault or Refused(404, NO_SUCH_LINK)


def _count(requests: dict[str, tuple[float, int]], secret: str) -> None:
    now = time.monotonic()
    since, count = requests.get(secret, (now, 0))
    since, count = requests[secret] = (since, count + 1) if now - since < 60 else (now, 1)
    if count > MOST_A_MINUTE:
        raise Refused(429, f"This link has passed the limit of {MOST_A_MINUTE} requests a minute.")


async def _body(request: Request) -> bytes:
    body, too_large = b"", Refused(413, f"That is over the limit of {MOST_BYTES:,} bytes.")
    if int(request.headers.get("Content-Length", 0)) > MOST_BYTES:
        raise too_large
    try:
        async with asyncio.timeout(BODY_WAIT_S):
            async for piece in request.stream():
                if len(body := body + piece) > MOST_BYTES:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise Refused(408, "The request did not arrive whole. Send it again.") from None
    return body


def _parsed(model: type[Model], body: bytes) -> Model:
    try:
        return model.model_validate_json(body)
    except ValidationError as error:
        fault = error.errors()[0]
        raise Refused(
            422, f"{'.'.join(map(str, fault['loc'])) or 'body'}: {fault['msg']}."
        ) from None


Who = Annotated[Visitor, Depends(_visitor)]
Body = Annotated[bytes, Depends(_body)]


@routes.get("/t/{secret}")
@routes.get("/t/{secret}/")
def page(who: Who) -> Response:
    if who.holder is None:
        night = who.dispatchers_night()
        return page_reply(board_page(who.desk, night), tile_url=night.settings.tile_url)
    return page_reply(
        render("phone/phone.html", who.desk.config, tour=who.tour(), city=who.desk.config.city)
    )


@routes.get("/t/{secret}/tour.json")
def tour(who: Who) -> Response:
    return json_reply(who.tour())


@routes.post("/t/{secret}/events")
def events(who: Who, body: Body) -> Response:
    take_report(who.desk, who.charger(), _parsed(Posted, body))
    return json_reply({"stored": True})


@routes.get("/t/{secret}/offline.js")
def offline(who: Who) -> Response:
    return worker_reply(render("phone/offline.js", who.desk.config))


@routes.get("/t/{secret}/board.json")
def board(who: Who) -> Response:
    who.dispatchers_night()
    return json_reply(board_state(who.desk))


@routes.post("/t/{secret}/orders")
def orders(who: Who, body: Body) -> Response:
    take_order(who.desk, night := who.dispatchers_night(), _parsed(PostedOrder, body))
    return json_reply({"stored": True, "takes_effect": takes_effect(who.desk, night)})


@routes.get("/t/{secret}/sheet")
def sheet(who: Who, charger: str = "") -> Response:
    manifest, path = who.dispatchers_night().manifest, charger_file(charger, "html")
    if path not in manifest.files:
        raise Refused(404, "That charger has no sheet in the newest plan.")
    return page_reply(who.desk.history.run_file(manifest, path))


@routes.get("/board")
def door(request: Request) -> Response:
    """An address that is no secret. The browser remembers the dispatcher's link."""
    text = "Open the dispatcher's link once in this browser: esca invite CONFIG --dispatcher"
    return _notice(request, text, 200, leads_to_board=True)


def _notice(request: Request, text: str, status: int, *, leads_to_board: bool = False) -> Response:
    config = request.app.state.desks[0].config
    return page_reply(render("notice.html", config, text=text, door=leads_to_board), status)


def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, EscaError):
        log.error("The portal cannot read or write: %s", error)
        error = Refused(503, "The store cannot be reached. Try again soon.")
    elif isinstance(error, HTTPException):
        error = Refused(error.status_code, NO_SUCH_LINK)
    assert isinstance(error, Refused)
    if "text/html" in request.headers.get("Accept", ""):
        return _notice(request, error.cause, error.status)
    return json_reply({"error": error.cause}, error.status)


def make_app(configs: Sequence[CityConfig]) -> FastAPI:
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    app.state.desks, app.state.requests = [CityRepository(config) for config in configs], {}
    # A proxy may pass on the path of portal_url, or take it off.
    for prefix in {"", *(urlsplit(config.portal_url or "").path.rstrip("/") for config in configs)}:
        app.include_router(routes, prefix=prefix)
    for kind in (Refused, EscaError, HTTPException):
        app.add_exception_handler(kind, _refuse)
    return app
