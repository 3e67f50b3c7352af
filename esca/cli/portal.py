"""Commands for the portal."""

import json
import time
from contextlib import suppress
from typing import Annotated

from typer import Argument, Option

from ..errors import InputError
from ..wording import counted, suggestion
from . import options as o
from .terminal import emit, say


def portal(config: o.Config, host: o.PortalHost = "127.0.0.1", port: o.PortalPort = None) -> None:
    """Serve each charger's page and the dispatcher's board. Stop with Ctrl-C."""
    from ..dispatch.config import load_config
    from ..portal.server import PortalServer

    server = PortalServer([load_config(config)], host, port)
    say(f"The portal listens at {server.address}. `esca invite` makes its links.")
    with suppress(KeyboardInterrupt):
        server.run()


def invite(
    config: o.Config,
    chargers: Annotated[
        list[str] | None, Argument(help="Ids from the roster. Default: all who have no link.")
    ] = None,
    dispatcher: Annotated[bool, Option("--dispatcher", help="The link to the board.")] = False,
    revoke: Annotated[
        bool, Option("--revoke", help="Revoke their links, and make no new ones.")
    ] = False,
    send: Annotated[bool, Option("--send", help="Also send each charger their new link.")] = False,
    as_json: o.AsJson = False,
) -> None:
    """Make links to the portal. Each is shown only once, and replaces that person's old link."""
    from ..dispatch.config import load_config
    from ..dispatch.inputs.local_files import read_local_files
    from ..dispatch.messages.invitations import check_can_send_links, send_links
    from ..portal.addresses import link_to
    from ..portal.repository import FRESH_S
    from ..store import invitations

    city = load_config(config)
    if send:
        check_can_send_links(city)
    history, roster = city.history(), read_local_files(city, city.chargers, None).roster
    invited = set(invitations.read_invitations(history)[0].holders.values())
    known = {*roster["charger_id"], *(filter(None, invited) if revoke else ())}
    for name in set(chargers or ()) - known:
        raise InputError(f"{city.chargers} has no charger '{name}'.{suggestion(name, known)}")
    holders: list[str | None] = [*(chargers or ()), *([None] if dispatcher else [])]
    if revoke and not holders:
        raise InputError(
            "--revoke needs chargers' ids, or --dispatcher. Say whose links to revoke."
        )

    secrets = {}
    if not revoke and (gone := invited - known - {None}):
        invitations.revoke(history, gone)  # or their links would open a successor's page
    if revoke:
        invitations.revoke(history, set(holders))
        say(f"Ended {counted(len(invited & set(holders)), 'link')}.", stderr=as_json)
    elif not (secrets := invitations.invite(history, holders or sorted(known - invited))):
        say("Everyone has a link. Name a charger to replace theirs.", stderr=True)
    time.sleep(FRESH_S)  # until every portal's cache has expired
    links = [{"charger_id": name, "url": link_to(city, key)} for name, key in secrets.items()]
    if as_json:
        emit(json.dumps(links, indent=1) + "\n")
    for link in () if as_json else links:
        say(f"{link['charger_id'] or 'The board'}\t{link['url']}")
    if send:
        urls = {name: link_to(city, key) for name, key in secrets.items() if name}
        say(send_links(city, roster, urls), stderr=True)


def show_portal(config: str, port: int | None) -> None:
    """Print the demo's links for one charger and the board, and serve the portal."""
    from ..dispatch.config import load_config
    from ..portal.addresses import link_to
    from ..portal.server import PortalServer
    from ..store import invitations

    city = load_config(config)
    server = PortalServer([city], "127.0.0.1", port)
    charger = city.history().latest().tours[0].charger_id
    for holder, secret in invitations.invite(city.history(), [charger, None]).items():
        say(f"  {'Charger' if holder else 'Board':<9} {link_to(city, secret, port)}")
    say("The portal is running. Stop it with Ctrl-C.")
    with suppress(KeyboardInterrupt):
        server.run()
