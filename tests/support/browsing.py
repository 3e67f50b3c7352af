"""The portal's pages in Chromium, with their waits shortened, and a portal on a thread."""

import threading
from contextlib import ExitStack, contextmanager

import uvicorn
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from esca.dispatch.config import load_config
from esca.portal.app import make_app
from tests.support.programs import HOST, eventually, free_port

SMALL_PHONE = {"width": 360, "height": 640}
SHORTER_WAITS = """{
  const original = setTimeout;
  window.setTimeout = (action, ms, ...rest) => original(action, ms <= 4000 ? ms / 8 : ms, ...rest);
}"""
expect.set_options(timeout=20_000)  # other tests keep both cores busy


def serious_faults(page):
    found = []
    for scheme in ("dark", "light"):
        page.emulate_media(color_scheme=scheme)
        found += Axe().run(page).response["violations"]
    return [
        (f["id"], f["nodes"][0]["html"]) for f in found if f["impact"] in ("serious", "critical")
    ]


class Page:
    def __init__(self, page):
        self.page = page

    def __getitem__(self, selector):
        return self.page.locator(selector)

    def button(self, label):
        return self.page.get_by_role("button", name=label, exact=True)

    def tap(self, *labels):
        for label in labels:
            self.button(label).first.click()

    def shows(self, selector, *texts):
        for text in texts:
            expect(self[selector]).to_contain_text(text)

    def lacks(self, selector, text):
        expect(self[selector]).not_to_contain_text(text)


class Phone(Page):
    def set_signal(self, has_signal):
        self.page.context.set_offline(not has_signal)

    def sync(self):
        """Wait until all reports are sent, and a tour that is newer than this call is shown."""
        self.page.evaluate("""async () => {
          const pause = () => new Promise((resolve) => setTimeout(resolve, 80));
          const idle = async () => { while (isSyncing) await pause(); };
          do { await idle(); await sync(); await idle(); } while (outbox.all().length > 0);
        }""")

    @property
    def next_stop(self):
        return self[".code"].inner_text()


class Board(Page):
    def pick(self, name):
        self.page.get_by_role("searchbox").fill(name)
        self.page.keyboard.press("Enter")

    def totals(self):
        """Return the figures by label, after checking that they add up to the heading's."""
        self.page.evaluate("refresh()")
        heading, *figures, _ = filter(None, self["#progress"].inner_text().splitlines())
        totals = dict(zip(figures[1::2], map(int, figures[::2]), strict=True))
        assert sum(totals.values()) == int(heading.split()[0])
        return {label: count for label, count in totals.items() if count}


class Site:
    def __init__(self, city, browser, stack):
        self.city, self.browser, self.stack = city, browser, stack
        self.port, self.errors = free_port(), []

    def start(self):
        app = make_app([load_config(str(self.city.path))])
        config = uvicorn.Config(app, HOST, self.port, log_config=None, access_log=False, ws="none")
        self.server = uvicorn.Server(config)
        self.thread = threading.Thread(target=self.server.run)
        self.thread.start()
        eventually(lambda: self.server.started, "the portal")

    def stop(self):
        self.server.should_exit = True
        self.thread.join()

    def _open(self, holder, script, **options):
        context = self.stack.enter_context(self.browser.new_context(**options))
        context.add_init_script(script)
        page, url = context.new_page(), f"http://{HOST}:{self.port}{self.city.path_of(holder)}"
        page.on("pageerror", self.errors.append)
        page.on("console", lambda line: "Security" in line.text and self.errors.append(line.text))
        eventually(lambda: page.request.get(url).ok, "the link")
        page.goto(url)
        return page

    def phone(self, charger_id, script=SHORTER_WAITS):
        return Phone(self._open(charger_id, script, viewport=SMALL_PHONE, has_touch=True))

    def board(self):
        return Board(self._open(None, SHORTER_WAITS))


@contextmanager
def site_of(city, browser):
    with ExitStack() as stack:
        site = Site(city, browser, stack)
        site.start()
        stack.callback(site.stop)
        yield site
    assert site.errors == []
