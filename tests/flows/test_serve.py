"""`esca serve` with several cities: schedules, the UI in a browser, and stopping."""

import json
import signal
from datetime import UTC, datetime, timedelta

from tests.support.cities import City, random_fleet
from tests.support.programs import BIN, eventually, running, web_server


def custom_run(browser, prefect, deployment, threshold):
    page = browser.new_page(viewport={"width": 1400, "height": 1000})
    page.goto(f"{prefect.ui}/v2/deployments/deployment/{deployment}")
    page.get_by_role("button", name="Run", exact=True).click()
    page.get_by_text("Custom run").click()
    page.get_by_text("Collect scooters at or below this charge").wait_for()
    assert "Property is type" not in page.inner_text("body")
    page.get_by_role("spinbutton").first.fill(str(threshold))
    for list_field in page.get_by_role("button", name="Add item").all():
        list_field.click()  # and leave the item empty
    with page.expect_response("**/create_flow_run") as answer:
        page.get_by_role("button", name="Submit").click()
    reply = answer.value
    assert reply.ok, (reply.status, reply.text(), reply.request.post_data)
    page.close()


def test_serve_runs_cities_by_schedule_and_from_the_form_and_stops_cleanly(
    tmp_path, s3, browser, prefect
):
    # The sixth field is the second of each minute. If serve starts later, the next minute counts.
    schedule = f"* * * * * {(datetime.now(UTC) + timedelta(seconds=25)).second}"
    scheduled = City(
        tmp_path / "a", city="nightly", store=s3, schedule=schedule, timezone="Asia/Tokyo"
    )
    manual = City(tmp_path / "b", random_fleet(20).assign(battery_pct=range(10, 30)), city="manual")
    log = tmp_path / "serve.log"
    with web_server(lambda request: (200, "ok")) as (webhook, alerts):
        broken = City(tmp_path / "c", city="broken", chargers="gone.csv", webhook_url=webhook)
        command = [BIN / "esca", "serve", scheduled.path, manual.path, broken.path]
        with running(command, log, PREFECT_RUNNER_POLL_FREQUENCY="2") as serve:
            eventually(
                lambda: f"UI is at {prefect.ui}/v2/deployments" in log.read_text(),
                "the UI's address",
            )
            ids = {city: prefect.deployment(city) for city in ("nightly", "manual", "broken")}
            custom_run(browser, prefect, ids["manual"], 17)
            failing = prefect.start(ids["broken"])
            manifest = eventually(manual.history.head, "the custom run").manifest
            assert (manifest.settings["threshold_pct"], manifest.totals.low_charge) == (17, 8)
            assert (
                eventually(scheduled.history.head, "the scheduled run").manifest.totals.assigned
                == 20
            )
            assert "gone.csv" in json.loads(eventually(lambda: alerts, "the alert")[0].body)["text"]
            serve.send_signal(signal.SIGTERM)
            assert serve.wait(60) == 0
    assert "Traceback" not in log.read_text() + prefect.log(failing)
