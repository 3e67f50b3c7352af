"""Commands that read or prune a store."""

import csv
import io
import json
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..cancellation import run_cancellable
from ..errors import EscaError, InputError
from ..wording import counted
from . import options as o
from .terminal import emit, print_summary, progress_bar, say

if TYPE_CHECKING:
    from ..store.history import History

MAX_LINK_LIFETIME = timedelta(days=7)  # the most that S3 signs for


def open_history(store: str, city: str | None, *, standalone: bool = False) -> "History":
    """Open a store or a config's store. With `standalone`, also a folder from `plan --out`."""
    from ..dispatch.config import load_config
    from ..store.backends.opening import open_store
    from ..store.history import History
    from ..store.standalone_run import StandaloneHistory

    if store.endswith(".toml"):
        config = load_config(store)
        return History.at(config.store, city or config.city)
    history = History.at(store, city) if city else None
    if standalone and not (history and history.head()):
        history = StandaloneHistory.found_in(open_store(store)) or history
    if not history:
        raise InputError("--city is missing. Give it, or give the city's config in place of STORE.")
    return history


def show(
    store: o.StoreAddress, city: o.CityName = None, run: o.RunId = None, as_json: o.AsJson = False
) -> None:
    """Show the newest manifest, with its checksum verified."""
    history = open_history(store, city, standalone=True)
    manifest = history.find(run)
    address = history.store.address(history.layout.run_file(manifest.run_id))
    print_summary(
        manifest,
        {"Run": f"{manifest.run_id}, {manifest.status}", "Manifest": address},
        as_json=as_json,
    )


def verify(
    store: o.StoreAddress,
    city: o.CityName = None,
    latest_only: Annotated[bool, Option("--latest-only", help="Skip the earlier runs.")] = False,
    repair: Annotated[
        bool, Option("--repair", help="First restore what other files of the store can give back.")
    ] = False,
) -> None:
    """Re-check what is published: checksums, schema and every rule."""
    from ..store import verification

    history = open_history(store, city, standalone=not repair)
    if repair:
        from ..dispatch import repairing

        say(f"Repaired {counted(run_cancellable(lambda: repairing.repair(history)), 'fault')}.")
    name = history.name
    runs, faults = verification.verify(history, latest_only=latest_only)
    if faults:
        raise EscaError("\n  ".join([f"{counted(len(faults), 'fault')} in {name}:", *faults[:20]]))
    say(f"{name}: {counted(runs, 'run')} checked. Every file is whole and every rule holds.")


def links(
    store: o.StoreAddress,
    city: o.CityName = None,
    changed: Annotated[
        bool, Option("--changed", help="Only new, changed and cancelled tours.")
    ] = False,
    expires: Annotated[str, Option(help="How long the links work, up to 7d.")] = "12h",
    the_map: Annotated[bool, Option("--map", help="Only a link to the dispatcher's map.")] = False,
    run: o.RunId = None,
    as_json: o.AsJson = False,
) -> None:
    """Print a link to each charger's sheet, after their id and status. On S3 the links expire."""
    from ..manifest.files import MAP
    from ..store.links import file_link, sheet_links

    lifetime = o.parse_duration(expires, "--expires")
    if not timedelta(seconds=1) <= lifetime <= MAX_LINK_LIFETIME:
        raise InputError("--expires must be from 1s to 7d. Correct it.")
    history = open_history(store, city, standalone=True)
    manifest = history.find(run)
    if not history.store.links_valid_for(lifetime):
        say(
            f"Warning: these links end with the temporary keys that sign them, perhaps before "
            f"{expires}. Sign with lasting keys, or give a shorter --expires.",
            stderr=True,
        )
    if the_map:
        url = file_link(history, manifest, MAP, lifetime)
        return emit(json.dumps({"url": url}) + "\n") if as_json else say(url)
    found = sheet_links(history, manifest, lifetime, changed_only=changed)
    if any(link.url.startswith("file:") for link in found):
        say(
            "This store is a folder: these links open on this machine only, and do not expire.",
            stderr=True,
        )
    if as_json:
        return emit(json.dumps([link._asdict() for link in found], indent=1) + "\n")
    table = io.StringIO()
    csv.writer(table, delimiter="\t", lineterminator="\n").writerows(found)
    return say(table.getvalue().removesuffix("\n")) if found else None


def explain(
    store: o.StoreAddress,
    vehicle_id: Annotated[str, Argument(help="A scooter's id or code, or a charger's id.")],
    city: o.CityName = None,
    run: o.RunId = None,
) -> None:
    """Say why a scooter is or is not planned, or show what became of a charger's stops."""
    from ..dispatch import explain

    history = open_history(store, city, standalone=True)
    say("\n".join(explain.explain(history, history.find(run), vehicle_id)))


def replay(
    store: o.StoreAddress,
    city: o.CityName = None,
    run: o.RunId = None,
    as_json: o.AsJson = False,
    workers: o.Workers = None,
) -> None:
    """Plan a past run again from the store alone. Exit 1 if the tours differ."""
    from ..dispatch import replay
    from ..dispatch.orchestrator import on_threads

    history = open_history(store, city)
    published = history.find(run)
    with progress_bar("Replaying") as progress:
        runner = on_threads(workers, None, progress)
        again = run_cancellable(lambda: replay.replay(history, published, runner))
    same = replay.same_tours(again, published)
    print_summary(
        again,
        {"Replay": f"{'the same' if same else 'other'} tours as run {published.run_id}"},
        as_json=as_json,
    )
    if not same:
        raise EscaError(
            f"The tours differ. The run was made by esca {published.esca_version} and this is "
            f"{again.esca_version}; replay with the same release of esca and its dependencies."
        )


def prune(
    store: o.StoreAddress,
    older_than: Annotated[str, Option(metavar="AGE", help="Such as 30d or 12h.")],
    city: o.CityName = None,
    dry_run: Annotated[bool, Option("--dry-run", help="List the files, and remove none.")] = False,
) -> None:
    """Remove old runs and exports, and what failed runs left. The newest run always stays."""
    from ..store import pruning

    age = o.parse_duration(older_than, "--older-than")
    runs, keys = pruning.prune(open_history(store, city), age, datetime.now(UTC), dry_run=dry_run)
    for key in keys if dry_run else ():
        say(key)
    say(
        f"{'Would remove' if dry_run else 'Removed'} {counted(runs, 'run')}, "
        f"{counted(len(keys), 'file')} in all."
    )


def forget(
    config: o.Config, charger: Annotated[str, Argument(help="The id that they had in the roster.")]
) -> None:
    """Erase a former charger's home and name from the store. Their id and pay stay."""
    from ..dispatch import forgetting
    from ..dispatch.config import load_config

    rewritten = forgetting.forget(load_config(config), charger)
    say(f"Erased {charger}: {counted(rewritten, 'file')} rewritten.")
    say("raw/, fleet/ and rejects/ are the operator's data. `esca prune` removes those.")
