const served = JSON.parse(byId("data").textContent);
// Not by the link: reports that still wait must outlast a new one.
const OWNER = JSON.stringify([byId("city").textContent, served.charger_id]);

// What the phone remembers. Where storage is off, it lasts until the page is closed.
const memory = {
  spare: new Map(),
  get(name, otherwise) {
    try {
      return this.spare.get(name) ?? JSON.parse(localStorage.getItem(`${OWNER} ${name}`)) ?? otherwise;
    } catch {
      return otherwise;
    }
  },
  set(name, value) {
    try {
      localStorage.setItem(`${OWNER} ${name}`, JSON.stringify(value));
      this.spare.delete(name);
    } catch {
      this.spare.set(name, value);
    }
  },
};

// A report waits here until the portal has stored it, and is shown until a fresh tour includes it.
const outbox = {
  all: () => memory.get("outbox", []),
  waiting: () => outbox.all().filter((one) => !one.sent),
  add: (one) => memory.set("outbox", [...outbox.all(), one]),
  drop: (ids) => memory.set("outbox", outbox.all().filter((one) => !ids.includes(one.report.id))),

  // In order, as an undo must follow its report. The portal knows a repeat by its id.
  async send(refused) {
    for (let one; (one = outbox.waiting()[0]); ) {
      const { id } = one.report;
      const { status, body } = await call("events", { ...one.report, sent_at: new Date().toISOString() });
      if (status === 200) {
        memory.set("outbox", outbox.all().map((other) => (other.report.id === id ? { ...other, sent: true } : other)));
      } else if ([403, 409, 413, 422].includes(status) && body.error) {
        outbox.drop([id]);
        refused(`${one.label} was refused. ${body.error}`);
      } else {
        return;
      }
    }
  },
};
