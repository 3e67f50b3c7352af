// Keeps a sheet's ticks when the page is opened again.

for (const checkbox of document.querySelectorAll("input")) {
  try {
    checkbox.checked = localStorage.getItem(checkbox.value) === "true";
    checkbox.onchange = () => localStorage.setItem(checkbox.value, String(checkbox.checked));
  } catch {
    // Storage is off, so ticks last until the page is closed.
  }
}
