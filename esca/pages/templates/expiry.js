// Reveals each of a sheet's expiry notices once the time in its data-after attribute has passed.

const EXPIRY_CHECK_INTERVAL_MS = 10000;

function showExpiryNotices() {
  for (const notice of document.querySelectorAll("[data-after]")) {
    const expiresAt = Date.parse(notice.getAttribute("data-after") ?? "");
    notice.toggleAttribute("hidden", Date.now() < expiresAt);
  }
}

showExpiryNotices();
setInterval(showExpiryNotices, EXPIRY_CHECK_INTERVAL_MS);
