"""Events from the charger app, which override what the export suggests."""

import hashlib
from collections import defaultdict
from datetime import timedelta
from typing import Any

from ..settings import PlanSettings
from ..wording import counted, listed
from .evidence import Evidence
from .model import Claim, Ledger
from .tracking import Tracked, sighting

LATE_BY_AT_MOST = timedelta(hours=24)


def apply_events(
    tracked: list[Tracked], ledger: Ledger, evidence: Evidence, settings: PlanSettings
) -> tuple[list[str], list[str]]:
    """Apply each event once, however often the file repeats it. Gives marks and warnings."""
    events, as_of = evidence.reports, evidence.as_of
    since = min(as_of - LATE_BY_AT_MOST, ledger.as_of or as_of)
    due = events[events["time"].between(since, as_of)].to_dict("records")
    marks = [
        hashlib.sha256(repr(list(map(str, e.values()))).encode()).hexdigest()[:12] for e in due
    ]
    applied, index, lost = set(ledger.events_applied), _Index(tracked, evidence), []
    for event, mark in zip(due, marks, strict=True):
        if mark not in applied:
            targets = index.targets(event)
            lost += [] if targets else [f"{event['event']} by {event['charger_id']}"]
            for target in targets:
                _apply(event, target, settings)
    warnings = [f"{counted(len(lost), 'event')} matched no stop: {listed(lost)}."] if lost else []
    if early := (events["time"] > as_of).sum():
        warnings.append(
            f"{counted(early, 'event')} dated after this run will wait for a later one."
        )
    # Marks are kept through a run whose file is empty for a moment.
    return marks or ledger.events_applied, warnings


class _Index:
    def __init__(self, tracked: list[Tracked], evidence: Evidence) -> None:
        self.tracked, self.evidence = tracked, evidence
        self.by_name = defaultdict[str, list[Tracked]](list)
        self.by_charger = defaultdict[str, list[Tracked]](list)
        for one in tracked:
            self._add(one)

    def _add(self, one: Tracked) -> None:
        for name in {one.claim.vehicle_id, one.claim.code, *one.claim.earlier_ids}:
            self.by_name[name].append(one)
        self.by_charger[one.claim.charger_id].append(one)

    def targets(self, event: dict[Any, Any]) -> list[Tracked]:
        name, charger, time = event["vehicle_id"], event["charger_id"], event["time"]
        found = self.by_name[name] if name else self.by_charger[charger]
        found = [one for one in found if event["operator"] in ("", one.claim.operator)]
        if name:
            own = [one for one in found if one.claim.charger_id == charger]
            found = own or found or self._unclaimed(event)
            since = found[0].claim.first_promised_at if found else None
            return found if len(found) == 1 and time >= (since or time) else []
        if event["event"] in ("declined", "missing"):  # of the stops that were still to visit
            found = [one for one in found if one.before and one.before.state == "promised"]
        if event["event"] != "released":
            found = [o for o in found if not o.claim.confirmed and o.claim.state != "missing"]
        return [one for one in found if time >= (one.claim.promised_at or time)]

    def _unclaimed(self, event: dict[Any, Any]) -> list[Tracked]:
        vehicles = self.evidence.vehicles
        rows = vehicles[vehicles["vehicle_id"] == event["vehicle_id"]]
        rows = rows[rows["operator"] == event["operator"]] if event["operator"] else rows
        if len(rows) != 1:
            return []
        claim = Claim(**sighting(rows.to_dict("records")[0], self.evidence.as_of))
        self.tracked.append(Tracked(claim, row=int(rows.index[0])))
        self._add(self.tracked[-1])
        return self.tracked[-1:]


def _apply(event: dict[Any, Any], one: Tracked, settings: PlanSettings) -> None:
    claim, charger = one.claim, event["charger_id"]
    if event["event"] == "collected":
        one.hide("collected")
        if not claim.promised_at:
            claim.promised_at = event["time"].to_pydatetime()
            claim.threshold_pct = settings.threshold_pct
        claim.charger_id, claim.confirmed = charger, True
    elif event["event"] == "missing":
        one.hide("missing")
        claim.stood_at = claim.position
    else:
        if event["event"] == "declined":
            claim.declined_by = sorted({*claim.declined_by, charger})
        if claim.charger_id == charger and claim.state != "missing":
            one.end(event["event"])
