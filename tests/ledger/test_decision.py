"""The decision tables of one pickup. Times are hours, and a promise lasts four."""

import random
from datetime import timedelta

import pytest

from esca.ledger.decision import decide_pickup, split_pickup
from esca.ledger.facts import EndingFact, ReportFact, RulingFact, SightingFact, StopFacts
from esca.ledger.model import StopRecord
from tests.support.cities import EVENING

CHARGE_TIME = timedelta(hours=10)


def at(hours):
    return EVENING + timedelta(hours=hours)


def said(event, hours, **fields):
    return ReportFact(event=event, time=at(hours), **fields)


def seen(finding, hours, needs_report=False):
    time = at(hours)
    return {
        "sighting": SightingFact(finding=finding, at=time, seen_at=time, needs_report=needs_report)
    }


def ruled(outcome, hours):
    return {"ruling": RulingFact(outcome=outcome, at=at(hours), happened_at=at(1))}


EXPIRED = {"ending": EndingFact(finding="ran_out", at=at(4))}


def stop(charger, hours, *reports, **facts):
    return StopRecord(
        stop_id=f"{charger} at {hours}",
        pickup_id="p",
        charger_id=charger,
        operator="zip",
        listed_ids=["s0"],
        lat=0,
        lon=0,
        battery_pct=10,
        promised_at=at(hours),
        promised_until=at(hours + 4),
        facts=StopFacts(reports=reports, **facts),
    )


def decided(*stops):
    verdicts = decide_pickup(stops, CHARGE_TIME).verdicts.values()
    return [verdict and f"{verdict.finding} {verdict.pay}" for verdict in verdicts]


GOT_IT, NOT_HERE = said("collected", 1), said("missing", 2)


@pytest.mark.parametrize(
    ("reports", "facts", "verdict"),
    [
        ([], {}, None),
        ([], EXPIRED, "ran_out none"),
        ([], EXPIRED | seen("in_home", 6), "in_home paid"),
        ([], seen("left_export", 1, needs_report=True), "left_export unconfirmed"),
        ([], seen("left_with_fleet", 1), "left_with_fleet none"),
        ([GOT_IT], seen("left_with_fleet", 2), "reported_collected paid"),
        ([GOT_IT], seen("moved_by_rider", 2), "reported_collected paid"),
        ([GOT_IT], {"waiting_at": at(10.9)}, "reported_collected paid"),
        ([GOT_IT], {"waiting_at": at(11)}, "reported_collected disputed"),
        ([GOT_IT, said("collected", 9)], {"waiting_at": at(11)}, "reported_collected disputed"),
        ([GOT_IT], {"waiting_at": at(11)} | ruled("collected", 12), "settled paid"),
        ([GOT_IT], ruled("missing", 0.5), "settled none"),
        ([GOT_IT, NOT_HERE], {}, "reported_missing none"),
        ([said("missing", 1), GOT_IT], {}, "reported_collected paid"),
        ([said("not_taken", 3)], seen("left_export", 1), "reported_not_taken none"),
        ([said("released", 1)], {}, "reported_declined none"),
        ([said("released", 0.5), GOT_IT], {}, "reported_collected paid"),
        ([said("released", 3)], seen("left_export", 1), "left_export paid"),
        ([said("off_duty", 1, whole_tour=True)], EXPIRED, "went_off_duty none"),
        ([said("off_duty", 5, whole_tour=True)], EXPIRED, "ran_out none"),
        ([GOT_IT, said("declined", 2, whole_tour=True)], {}, "reported_collected paid"),
        ([said("collected", 20, whole_tour=True)], seen("in_car", 1), "reported_collected paid"),
        ([said("collected", 5, whole_tour=True)], EXPIRED, "ran_out none"),
        ([said("collected", 1, by="c9")], seen("left_export", 2), "other_charger none"),
        ([said("collected", 3, by="c9")], seen("in_home", 2), "in_home paid"),
        ([said("collected", 0.5, by="c9"), GOT_IT], {}, "reported_collected paid"),
    ],
)
def test_one_stop(reports, facts, verdict):
    assert decided(stop("c0", 0, *reports, **facts)) == [verdict]
    assert decided(stop("c0", 0, *reversed(reports), **facts)) == [verdict]


LOST, PAID = "other_charger none", "reported_collected paid"


@pytest.mark.parametrize(
    ("first", "second", "verdicts"),
    [
        (([said("collected", 5)], EXPIRED), ([], {}), [PAID, LOST]),
        (([said("collected", 5)], EXPIRED), ([said("collected", 6)], {}), [LOST, PAID]),
        (([GOT_IT], EXPIRED), ([said("collected", 6)], {}), ["reported_collected disputed", PAID]),
        (([GOT_IT], EXPIRED), ([said("collected", 9)], {}), [PAID, LOST]),
        (([GOT_IT], EXPIRED), ([], seen("left_export", 6)), [PAID, LOST]),
        (([], EXPIRED | seen("in_home", 7)), ([], seen("left_export", 6)), ["in_home paid", LOST]),
        (([], ruled("collected", 9)), ([said("collected", 6)], {}), ["settled paid", LOST]),
        (([], ruled("collected", 9)), ([], ruled("collected", 8)), ["settled paid", LOST]),
        # What is overruled or retracted goes back to whoever else has a claim.
        (([GOT_IT], ruled("missing", 9)), ([said("collected", 9)], {}), ["settled none", PAID]),
        (
            ([GOT_IT, NOT_HERE], {}),
            ([], seen("left_export", 6)),
            ["reported_missing none", "left_export paid"],
        ),
    ],
)
def test_two_stops_of_one_pickup(first, second, verdicts):
    stops = stop("c0", 0, *first[0], **first[1]), stop("c1", 4, *second[0], **second[1])
    assert decided(*stops) == verdicts
    assert decided(*reversed(stops)) == verdicts[::-1]


@pytest.mark.parametrize(
    ("reports", "facts", "later", "pickups"),
    [
        ([], EXPIRED, 30, 1),
        ([GOT_IT], {}, 10.9, 1),
        ([GOT_IT], {}, 11, 2),
        ([GOT_IT, said("released", 6)], {}, 7, 2),
        ([GOT_IT], seen("with_rider", 6), 7, 2),
        ([GOT_IT], seen("moved_by_rider", 2), 7, 1),
    ],
)
def test_a_stop_promised_after_a_reported_pickup_was_over_is_another(
    reports, facts, later, pickups
):
    stops = stop("c0", 0, *reports, **facts), stop("c1", later)
    assert len(split_pickup(stops, CHARGE_TIME)) == pickups


def test_whatever_the_facts_at_most_one_stop_is_paid_and_order_does_not_matter():
    rng, paid = random.Random(0), 0
    events = ["collected", "collected", "missing", "declined", "released", "not_taken"]
    for _ in range(500):
        stops = []
        for hours in range(0, 4 * rng.randint(1, 4), 4):
            reports = [
                said(rng.choice(events), hours + rng.randrange(8), whole_tour=rng.random() < 0.2)
                for _ in range(rng.randrange(4))
            ]
            facts = rng.choice([{}, seen("left_export", hours + 2), ruled("collected", hours)])
            stops.append(stop(rng.choice(["c0", "c1", "c2"]), hours, *reports, **facts))
        before = dict(zip((s.stop_id for s in stops), decided(*stops), strict=True))
        for one in stops:
            reports = rng.sample(one.facts.reports, len(one.facts.reports))
            one.facts = one.facts.model_copy(update={"reports": tuple(reports)})
        rng.shuffle(stops)
        assert dict(zip((s.stop_id for s in stops), decided(*stops), strict=True)) == before
        paid += (count := sum(str(verdict).endswith(" paid") for verdict in before.values()))
        assert count <= 1
    assert paid > 300
