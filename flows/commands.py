"""Commands that run a city through Prefect."""

import logging
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import esca
from esca.cancellation import in_background
from esca.cli import options as o
from esca.cli.portal import show_portal
from esca.cli.terminal import print_summary, progress_bar, say, showing_map_progress
from esca.dispatch.run_options import Flag, RunOptions, Texts, expand_run_options
from esca.errors import EscaError, InputError
from esca.settings import validated

if TYPE_CHECKING:
    from pydantic.fields import FieldInfo

    from esca import Manifest


def demo(
    out: Annotated[Path, Option(metavar="DIR", help="The store to write.")] = Path("demo"),
    portal: Annotated[
        bool, Option("--portal", help="Then serve a charger's page and the board.")
    ] = False,
    port: o.PortalPort = None,
    mixed: Annotated[bool, Option("--mixed", help="With battery swaps and drop-offs.")] = False,
) -> None:
    """Try esca on a generated city. It needs no files of your own."""
    from esca.cli.samples import publish_earlier_run, write_demo_city

    config = str(write_demo_city(out, mixed=mixed))
    if mixed:
        publish_earlier_run(out, Path(config))
    _run(config, {"fresh": not mixed}, _with_prefect, as_json=False)
    if portal:
        show_portal(config, port)


def _flag_annotation(name: str, field: "FieldInfo") -> Any:
    """Return the annotation from which Typer makes a run option's flag."""
    flag = next((one for one in field.metadata if isinstance(one, Flag)), Flag())
    option = Option(
        flag.name or f"--{name.replace('_', '-')}",
        help=field.description,
        metavar=flag.metavar,
        rich_help_panel=flag.panel,
        parser=o.parse_percent if flag.metavar == "PCT" else None,
    )
    return Annotated[list[str] if field.annotation == Texts else field.annotation, option]


@expand_run_options(_flag_annotation)
def run(
    config: o.Config,
    as_of: Annotated[
        str | None, Option(metavar="TIME", help="Plan for this time. Default: now.")
    ] = None,
    as_json: o.AsJson = False,
    prefect: Annotated[
        bool, Option(help="Without it, the run needs no server and shows in no UI.")
    ] = True,
    **options: Any,
) -> None:
    """Plan one city once, and publish the plan."""
    asked = options | {"as_of": o.parse_time(as_of)}
    _run(config, asked, _with_prefect if prefect else _without_prefect, as_json=as_json)


def _run(
    address: str,
    asked: dict[str, Any],
    execute: Callable[[str, dict[str, Any]], "Manifest"],
    *,
    as_json: bool,
) -> None:
    from esca.dispatch.config import load_config
    from esca.manifest.files import CHARGERS, MANIFEST, MAP

    options = validated(RunOptions, asked, "The options")
    if options.chargers_off or options.chargers_back or options.assign:
        _refuse_unknown_chargers(address, options)
    with progress_bar("Running") as progress, showing_map_progress():
        _relay_logs(progress)
        manifest = execute(address, asked)
    history = load_config(address).history()
    where = {
        label: history.store.address(history.layout.run_file(manifest.run_id, path))
        for label, path in {"Manifest": MANIFEST, "Map": MAP, "Sheets": CHARGERS}.items()
    }
    print_summary(
        manifest,
        {"Files": "none: this was a dry run"} if asked.get("dry_run") else where,
        as_json=as_json,
    )


def _refuse_unknown_chargers(address: str, options: RunOptions) -> None:
    """Refuse a mistyped charger id before a server starts or an alert is sent.

    Any other fault is left for the run to report.
    """
    from esca.dispatch.config import load_config
    from esca.dispatch.inputs.local_files import read_local_files

    try:
        config = load_config(address)
        roster = read_local_files(config, config.chargers, None).roster
    except EscaError:
        return
    options.with_roster_ids(roster["charger_id"], config.chargers)


def _without_prefect(address: str, asked: dict[str, Any]) -> "Manifest":
    return esca.run(address, **asked)


def _with_prefect(address: str, asked: dict[str, Any]) -> "Manifest":
    from esca.dispatch.config import load_config
    from esca.dispatch.monitoring.alerts import send_alert, what_chargers_have

    from .server.starting import prefect_api

    config = None
    # Silence Prefect's console, so that a fault prints once. The server still gets every line.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_INTERNAL_LOGGING_LEVEL", "CRITICAL")
    try:
        config = load_config(address)
        with prefect_api():
            from prefect.exceptions import ObjectNotFound

            from .pipeline import dispatch

            try:
                state: Any = dispatch(address, **asked, return_state=True)
            except ObjectNotFound:
                state = None
            flush_prefect()
    except EscaError as error:  # the flow never began, so its own alert was not sent
        if not asked.get("dry_run"):
            send_alert(config, f"The run could not start. {error}")
        raise
    if state is None:
        raise EscaError(f"The run was deleted in the Prefect UI. {what_chargers_have(config)}")
    return state.result()


def _relay_logs(progress: Any) -> None:
    class TerminalHandler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if hasattr(record, "done"):
                progress(record.done)
            elif record.levelno >= logging.WARNING:
                say(f"{record.levelname.title()}: {record.getMessage()}", stderr=True)

    logger = logging.getLogger("esca")
    logger.setLevel(logging.DEBUG)
    logger.addHandler(TerminalHandler())
    logger.propagate = False


def flush_prefect() -> None:
    """Send queued logs and events while the server is up. At exit, Prefect would wait in vain."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=10)
    EventsWorker.drain_all(timeout=10)


def serve(
    configs: o.Configs,
    port: Annotated[
        int, Option(min=1, max=65535, help="For the server started without PREFECT_API_URL.")
    ] = 4200,
    portal_host: o.PortalHost = "127.0.0.1",
    portal_port: o.PortalPort = None,
) -> None:
    """Run each city on its schedule, and from the Prefect UI. Stop with Ctrl-C."""
    from .registering import load_cities
    from .server.starting import prefect_api, ui_address
    from .serving import Service, keep_portal_going

    def announce() -> None:
        names = ", ".join(config.city for config in cities.values())
        say(f"Serving {names}. The Prefect UI is at {ui_address(url)}/deployments")

    cities = load_cities(configs)
    _relay_logs(lambda done: None)
    if with_portal := [config for config in cities.values() if config.portal_url]:
        from esca.portal.server import PortalServer

        server = PortalServer(with_portal, portal_host, portal_port)
        in_background(lambda: keep_portal_going(server.run, with_portal))
        say(f"The portal listens at {server.address}.")
    with suppress(KeyboardInterrupt), prefect_api(ui_port=port) as url:
        Service(cities).serve(announce)
        flush_prefect()
    say("Stopped. Schedules are paused until the next `esca serve`.")


def deploy(
    configs: o.Configs,
    pool: Annotated[str, Option(help="A work pool whose workers have esca installed.")],
) -> None:
    """Register each city with a Prefect work pool. Its workers must be able to read the config."""
    from prefect import get_client
    from prefect.exceptions import ObjectNotFound
    from prefect.settings import get_current_settings

    from .recovery.schedules import is_switched_off
    from .registering import deployment_for, finish_registering, load_cities, register_recovery
    from .server.starting import prefect_api

    cities = load_cities(configs)
    if not get_current_settings().api.url:
        raise InputError("PREFECT_API_URL is not set. Set it to the server that has the work pool.")
    with prefect_api(), get_client(sync_client=True) as client:
        try:
            client.read_work_pool(pool)
        except ObjectNotFound:
            raise InputError(
                f"There is no work pool '{pool}'. A worker makes it: "
                f"prefect worker start --pool {pool} --type process --limit 4"
            ) from None
        for address, config in cities.items():
            deployment_id: Any = deployment_for(client, address, config, pool).apply()
            for name in finish_registering(client, deployment_id, address):
                say(f"Paused esca/{name}, an earlier name of this city.")
            register_recovery(client, deployment_id)
            say(f"Deployed esca/{config.city} to the pool {pool}.")
            if config.schedule and is_switched_off(client.read_deployment(deployment_id)):
                say("It is paused or switched off in the UI, and stays so.")
