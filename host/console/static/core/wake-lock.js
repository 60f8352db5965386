// A tablet that dims hides the page, and that stops the robot. So the screen stays on during a visit.

let held = null;

export function keepAwake(wanted) {
  if (wanted && !held && !document.hidden && navigator.wakeLock) {
    const asked = navigator.wakeLock.request("screen").catch(() => null);
    held = asked;
    // The browser lets go by itself whenever the page is hidden.
    asked.then((lock) => lock?.addEventListener("release", () => held === asked && (held = null)));
  } else if (!wanted && held) {
    held.then((lock) => lock?.release());
    held = null;
  }
}
