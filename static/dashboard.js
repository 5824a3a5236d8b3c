// @ts-check
// Pages work without this. It keeps the parts marked `data-live` fresh, ticks countdowns, applies an incident's
// selection at once, and copies commands.

/** However fast events come, a page is fetched no more often than this. */
const THROTTLE_MS = 1000;
/** A page is also fetched this often without any event, since time passes and a sandbox's clock can be moved. */
const QUIET_MS = 30_000;
/** The same interval on a portal that follows a chain, whose new blocks cause no event. */
const FOLLOWING_MS = 3000;
const RETRY_MS = 3000;
const FOCUSABLE = "a[href], button, input, summary";

/** @type {WeakMap<Element, number>} When each countdown ends, by `Date.now()`. Only differences are used, so a wrong local clock does no harm. */
const endings = new WeakMap();

/** @type {Map<string, string>} Each live part as the server last sent it, by id. */
const served = new Map(liveParts(document).map((part) => [part.id, part.outerHTML]));

/** @param {number} milliseconds @returns {Promise<void>} */
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** @param {Document} page @returns {HTMLElement[]} */
function liveParts(page) {
  return Array.from(page.querySelectorAll("[data-live]"));
}

/** The form in which the server writes a countdown. @param {number} seconds @returns {string} */
function timeLeft(seconds) {
  /** @param {number} number */
  const two = (number) => String(Math.floor(number)).padStart(2, "0");
  const [hours, minutes] = [Math.floor(seconds / 3600), two((seconds / 60) % 60)];
  if (hours >= 48) return `${Math.floor(hours / 24)}d ${two(hours % 24)}h ${minutes}m`;
  return `${hours}h ${minutes}m ${two(seconds % 60)}s`;
}

function tick() {
  if ("sandbox" in document.body.dataset) return;
  for (const countdown of document.querySelectorAll("[data-seconds]")) {
    const ending = endings.get(countdown) ?? Date.now() + 1000 * Number(countdown.getAttribute("data-seconds"));
    endings.set(countdown, ending);
    countdown.textContent = timeLeft(Math.max(0, Math.round((ending - Date.now()) / 1000)));
  }
}

/** @param {Element} control @returns {string | null} What makes it the same control on a fresh page. */
function identity(control) {
  if (control instanceof HTMLInputElement) return control.type === "checkbox" ? control.value : control.name;
  return control.getAttribute("href") ?? control.closest(".command")?.querySelector("code")?.textContent ?? control.closest("button")?.textContent ?? null;
}

/**
 * Swaps a part, and keeps what the reader has opened or focused in it.
 * @param {HTMLElement} stale @param {HTMLElement} fresh
 */
function swap(stale, fresh) {
  const focused = stale.contains(document.activeElement) ? document.activeElement : null;
  const wereOpen = Array.from(stale.querySelectorAll("details"), (details) => details.open);
  fresh.querySelectorAll("details").forEach((details, index) => (details.open = wereOpen[index] ?? false));
  stale.replaceWith(fresh);
  if (!focused) return;
  /** @type {HTMLElement[]} */
  const controls = Array.from(fresh.querySelectorAll(FOCUSABLE));
  const same = controls.find((control) => control.tagName === focused.tagName && identity(control) === identity(focused));
  if (!same) fresh.tabIndex = -1;
  (same ?? fresh).focus({ preventScroll: true });
}

/** @returns {Promise<string>} The last event that the page now reflects. */
async function refresh() {
  const address = location.href;
  const response = await fetch(address, { signal: AbortSignal.timeout(QUIET_MS) });
  if (!response.ok) throw new Error(`the portal answered ${response.status}`);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const selection = getSelection();
  // The reader has changed the selection meanwhile, and a newer answer is on its way.
  for (const fresh of address === location.href ? liveParts(page) : []) {
    const stale = document.getElementById(fresh.id);
    const isBeingCopied = stale && selection && !selection.isCollapsed && stale.contains(selection.anchorNode);
    const isBeingTypedIn = stale?.querySelector("input:focus:not([type=checkbox])");
    const isUnchanged = served.get(fresh.id) === fresh.outerHTML;
    if (!stale || (!stale.ariaBusy && (isBeingCopied || isBeingTypedIn || isUnchanged))) continue;
    served.set(fresh.id, fresh.outerHTML);
    swap(stale, fresh);
  }
  tick();
  return page.body.dataset.seq ?? "0";
}

/** @param {"live" | "lost"} state */
function showConnection(state) {
  for (const badge of document.querySelectorAll("[data-when]")) {
    badge.toggleAttribute("hidden", badge.getAttribute("data-when") !== state);
  }
}

/**
 * Waits until the page may be out of date. The stream is closed at its first event, so a flood is never downloaded,
 * and when the tab is hidden, since a browser has only a few connections for all its tabs.
 * @param {string} seq @returns {Promise<void>}
 */
function change(seq) {
  const stream = new EventSource(`/events/stream?after=${seq}`);
  const waiting = new AbortController();
  return new Promise((resolve, reject) => {
    stream.onopen = () => showConnection("live");
    stream.onmessage = resolve;
    stream.onerror = reject;
    document.addEventListener("visibilitychange", resolve, { signal: waiting.signal });
    setTimeout(resolve, "follows" in document.body.dataset ? FOLLOWING_MS : QUIET_MS);
  }).finally(() => {
    stream.close();
    waiting.abort();
  });
}

/** @param {string} seq The last event that the page reflects. */
async function follow(seq) {
  for (let isStale = false; ; isStale = true) {
    while (document.hidden) await sleep(THROTTLE_MS);
    try {
      const started = performance.now();
      if (isStale) seq = await refresh();
      // A page that costs the portal much is fetched less often.
      const rest = Math.max(THROTTLE_MS, 4 * (performance.now() - started));
      await Promise.all([change(seq), sleep(rest)]);
    } catch {
      showConnection("lost");
      await sleep(RETRY_MS);
    }
  }
}

/** Copies a command. If the clipboard is unavailable, as on plain HTTP, it selects the command. @param {HTMLElement} button */
async function copy(button) {
  const command = button.parentElement?.querySelector("code");
  if (!command) return;
  const label = (button.dataset.label ??= button.textContent ?? "");
  try {
    await navigator.clipboard.writeText(command.textContent ?? "");
    button.textContent = button.dataset.copied ?? label;
  } catch {
    getSelection()?.selectAllChildren(command);
    button.textContent = button.dataset.selected ?? label;
  }
  await sleep(2000);
  button.textContent = label;
}

/** Puts an incident's selection in the address, and hides the commands until they match it. @param {HTMLFormElement} form */
function select(form) {
  document.getElementById("remedies")?.setAttribute("aria-busy", "true");
  if (!form.checkValidity()) return;
  const fields = Array.from(new FormData(form), ([name, value]) => [name, String(value)]);
  const areAllTicked = !form.querySelector("[type=checkbox]:not(:checked)");
  const needed = fields.filter(([name, value]) => value && !(areAllTicked && ["only", "validator"].includes(name)));
  const address = new URL(location.pathname, location.href);
  address.search = new URLSearchParams(needed).toString();
  history.replaceState(null, "", address);
  refresh().catch(() => showConnection("lost"));
}

document.addEventListener("input", ({ target }) => {
  if (target instanceof HTMLInputElement && target.form?.matches(".selection")) select(target.form);
});

document.addEventListener("click", ({ target }) => {
  if (!(target instanceof HTMLButtonElement)) return;
  if (target.matches(".command button")) copy(target);
  if (target.dataset.tick && target.form) {
    for (const box of target.form.querySelectorAll("input")) box.checked = target.dataset.tick === "all";
    select(target.form);
  }
});

document.addEventListener("keydown", (event) => {
  const isTyping = event.target instanceof Element && event.target.matches("input, select");
  if (event.key !== "/" || isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  document.getElementById("search")?.focus();
});

tick();
setInterval(tick, 1000);
if (document.body.dataset.seq && document.querySelector("main [data-live]")) follow(document.body.dataset.seq);
