"""The report as one self-contained page, and as a few lines of text."""

from functools import partial

from ..manifest.figures import money
from ..pages.rendering import render
from ..planning.reasons import EXPLANATIONS
from ..wording import counted
from .charts import bar_chart, shortage_map
from .city import CityReport
from .fleet import STUCK_AFTER


def report_page(reports: list[CityReport]) -> bytes:
    sections = [
        {
            "report": report,
            "period": period_of(report),
            "money": (in_currency := partial(money, currency=report.settings.currency)),
            "low_chart": bar_chart(
                100 * report.days["low_share"], lambda pct: f"{round(pct, 1):g}%"
            ),
            "pay_chart": bar_chart(report.days["pay"], in_currency),
            "map": shortage_map(
                report.listings,
                report.zones,
                report.settings.distance_unit,
            ),
        }
        for report in reports
    ]
    reasons = {reason: texts[0] for reason, texts in EXPLANATIONS.items()}
    values = {"sections": sections, "reasons": reasons, "stuck_after": STUCK_AFTER}
    return render("report/report.html", reports[0].settings, **values)


def period_of(report: CityReport) -> str:
    if report.days.empty:
        return "nothing is on record for this period"
    days = dict.fromkeys(f"{day.day} {day:%b %Y}" for day in report.days.index[[0, -1]])
    return f"{' to '.join(days)}, {counted(int(report.days['runs'].sum()), 'run')}"


def summary_lines(report: CityReport) -> list[str]:
    lines, currency = {}, report.settings.currency
    if report.low.over_time is not None:
        lines["Low"] = f"about {report.low.over_time:.1%} of the fleet, on average"
    if len(report.days):
        counts = [counted(report.per_stop["collect"]["count"], "pickup")]
        counts += [counted(swaps, "swap")] if (swaps := report.per_stop["swap"]["count"]) else []
        lines["Pay"] = f"{money(report.pay, currency)} for {' and '.join(counts)}"
        no_shows = sum(one["no_shows"] for one in report.chargers)
        lines["Chargers"] = f"{len(report.chargers):,}, with {counted(no_shows, 'no-show')}"
    if report.follows_returns:
        lost = sum(one["not_returned"] for one in report.chargers)
        lines["Chargers"] += f" and {counted(lost, 'scooter')} not returned"
    if (short := report.shortages.overall)["mean"] is not None:
        lines["Left out"] = (
            f"{short['mean']:,.1f} scooters in an average run, {short['most']:,} at most"
        )
        lines["Stuck"] = counted(report.stuck_count, "scooter")
        lines["Stuck"] += " that can be followed" if report.ids_change else ""
    return [
        f"{report.city}: {period_of(report)}.",
        *(f"  {label:<9} {text}" for label, text in lines.items()),
        *(f"  Note      {text}" for text in report.limits),
    ]
