// The queue of reports. A report is sent until the portal has stored it, and then stays in the
// queue until a tour arrives that includes it. Needs api.js and storage.js.

/** With these, the portal refuses a report for good, so sending it again would not help. */
const REFUSAL_STATUSES = [403, 409, 413, 422];

const outbox = {
  all() {
    return storage.get("outbox") ?? [];
  },

  unsent() {
    return outbox.all().filter((entry) => !entry.sent);
  },

  /** @param {OutboxEntry} entry */
  add(entry) {
    storage.set("outbox", [...outbox.all(), entry]);
  },

  /** @param {string[]} reportIds */
  remove(reportIds) {
    const remaining = outbox.all().filter((entry) => !reportIds.includes(entry.report.id));
    storage.set("outbox", remaining);
  },

  /** @param {string} reportId */
  markSent(reportId) {
    const entries = outbox
      .all()
      .map((entry) => (entry.report.id === reportId ? { ...entry, sent: true } : entry));
    storage.set("outbox", entries);
  },

  /**
   * Sends the unsent reports, and stops at the first that does not get through. They go one at
   * a time, because an undo must follow its report. The portal recognises a repeat by its id.
   * @param {(message: string) => void} onRefused
   */
  async flush(onRefused) {
    for (;;) {
      const [entry] = outbox.unsent();
      if (!entry) {
        return;
      }
      const { report, stops, label } = entry;
      const reply = await request("events", {
        ...report,
        // Added here, so that reports which release 0.2 queued name their stop too.
        stop_id: report.vehicle_id && stops[0].stop_id,
        sent_at: new Date().toISOString(),
      });
      if (reply.ok) {
        outbox.markSent(report.id);
      } else if (REFUSAL_STATUSES.includes(reply.status) && reply.error) {
        outbox.remove([report.id]);
        onRefused(`${label} was refused. ${reply.error}`);
      } else {
        return;
      }
    }
  },
};
