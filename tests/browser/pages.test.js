// @ts-check
// Every page of a portal with a history, which includes the longest values and the most hostile text that it takes.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { after, test } from "node:test";

import { NARROW, WIDE, brokenAmounts, inTab, launch, overflowing, violations } from "./browser.js";
import { Portal, publicKey } from "./portal.js";

const HOSTILE = `"><img class=injected src=x onerror=alert(1)><script>alert(2)</script>`;
const LONG_ID = "v".repeat(128);

const browser = await launch();
const validators = [
  ...["Alder", "Birch", "Cedar", "Dogwood", "Elm"].map((name, index) => ({ id: `v${index}`, name, stake: `${index + 2}50000` })),
  { id: "hostile", name: HOSTILE, stake: "10000" },
  { id: LONG_ID, name: "W".repeat(128), stake: "9".repeat(20) + "0".repeat(10) },
];
const labels = `unit.symbol = "TOK"\nmembers = { "${publicKey("g0")}" = "North", "${publicKey("g1")}" = '${HOSTILE}' }`;
const portal = new Portal(validators, { labels });
after(() => Promise.all([browser.close(), portal.remove()]));
await portal.start();

await portal.advance(1);
const downtime = { offence: "downtime", validator_id: "v4", from_position: 10, to_position: 49, active_count: 6 };
const report = await portal.act(["observer"], "report", downtime);
const finalized = await portal.doubleVote("v0", 7, "watch-1");
const voided = await portal.doubleVote("v1", 9, "watch-1");
await portal.advance(5);
await portal.act(["g0", "g1"], "void", { evidence: [voided], reason: "A fault of the client, confirmed by its makers." });
await portal.advance(24);
const frozen = await portal.doubleVote("v0", 3000, "watch-2");
const huge = await portal.doubleVote(LONG_ID, 3500, "r".repeat(128));
const hostile = await portal.doubleVote("hostile", 3501, HOSTILE);
await portal.act(["g0", "g2"], "reduce", { evidence: [hostile], keep_bps: 2500, reason: HOSTILE });
const pending = await portal.act(["g0"], "void", { evidence: [frozen, hostile, huge], reason: HOSTILE });
await portal.act(["hostile"], "reply", { evidence: hostile, text: HOSTILE });
await portal.act(["g1", "g2"], "pause", { until: "2026-01-02T12:00:00Z", reason: "x".repeat(2000) });

/** @type {Record<string, string>} */
const PAGES = {
  overview: "/",
  incidents: "/ui/incidents",
  incident: "/ui/incidents/equivocation/9",
  queue: "/ui/queue",
  cases: "/ui/cases",
  ...Object.fromEntries(
    Object.entries({ frozen, finalized, voided, report, huge, hostile }).map(([name, hash]) => [`case-${name}`, `/ui/cases/${hash}`]),
  ),
  validators: "/ui/validators",
  validator: "/ui/validators/v0",
  "validator-huge": `/ui/validators/${LONG_ID}`,
  reporters: "/ui/reporters",
  reporter: `/ui/cases?reporter=${encodeURIComponent(HOSTILE)}`,
  actions: "/ui/actions",
  action: `/ui/actions/${pending}`,
  network: "/ui/network",
  search: "/ui/search?q=w",
};

for (const [size, viewport] of Object.entries({ wide: WIDE, narrow: NARROW })) {
  for (const colorScheme of /** @type {const} */ (["light", "dark"])) {
    test(`each page fits a ${size} screen, and passes axe-core in ${colorScheme} colours`, () =>
      inTab(browser, portal.url, { viewport, colorScheme }, async (page) => {
        for (const [name, path] of Object.entries(PAGES)) {
          assert.equal((await page.goto(path))?.status(), 200, name);
          const folder = process.env.SCREENSHOTS;
          if (folder) await page.screenshot({ path: join(folder, `${name}-${size}-${colorScheme}.png`), fullPage: true });
          assert.deepEqual(await overflowing(page), [], name);
          assert.deepEqual(await brokenAmounts(page), [], name);
          assert.deepEqual(await violations(page), [], name);
          const background = await page.evaluate(() => getComputedStyle(document.body).backgroundColor);
          assert.equal(Number(background.match(/\d+/)) < 128, colorScheme === "dark", `${name} is on ${background}`);
          assert.equal(await page.getByRole("heading", { level: 1 }).count(), 1, name);
        }
      }));
  }
}

test("an error page passes axe-core", () =>
  inTab(
    browser,
    portal.url,
    {},
    async (page) => {
      await page.goto("/ui/nothing");
      assert.deepEqual(await violations(page), []);
    },
    /404/,
  ));

test("the API reference passes axe-core, also while a route is tried", () =>
  inTab(browser, portal.url, {}, async (page) => {
    await page.goto("/docs");
    await page.locator("[id$=submit_action] .opblock-summary-control").click();
    await page.locator("[id$=submit_action] .responses-table").waitFor();
    const route = page.locator("[id$=list_cases]");
    await route.locator(".opblock-summary-control").click();
    await route.getByRole("button", { name: "Try it out" }).click();
    await route.getByRole("button", { name: "Execute" }).click();
    await route.locator(".live-responses-table").waitFor();
    assert.deepEqual(await violations(page), []);
  }));

test("the widest pages fit on either side of the change of layout", () =>
  inTab(browser, portal.url, {}, async (page) => {
    for (const path of ["overview", "incident", "cases", "case-huge", "validators", "validator-huge", "actions", "action"].map((name) => PAGES[name])) {
      await page.goto(path);
      for (const width of [320, 992, 993]) {
        await page.setViewportSize({ width, height: 800 });
        assert.deepEqual(await overflowing(page), [], `${path} at ${width}`);
        assert.deepEqual(await brokenAmounts(page), [], `${path} at ${width}`);
      }
    }
  }));

test("hostile names and reasons stay text", () =>
  inTab(browser, portal.url, {}, async (page) => {
    const { overview, validators, reporters, reporter, actions, action, incident, network } = PAGES;
    const paths = [overview, validators, reporters, reporter, actions, action, incident, network, `/ui/cases/${hostile}`, "/ui/validators/hostile"];
    for (const path of paths) {
      await page.goto(path);
      assert.ok((await page.locator("main").innerText()).includes(HOSTILE), path);
      assert.equal(await page.locator(".injected, body script").count(), 0, path);
    }
  }));

test("the policy stops a script that got into a page", () =>
  inTab(
    browser,
    portal.url,
    {},
    async (page) => {
      await page.goto("/");
      const hasRun = await page.evaluate(() => {
        document.body.append(Object.assign(document.createElement("script"), { textContent: "document.title = 'ran'" }));
        return document.title === "ran";
      });
      assert.equal(hasRun, false);
    },
    /Content Security Policy/,
  ));

test("the keyboard alone leads from the overview to a copied command", () =>
  inTab(browser, portal.url, { permissions: ["clipboard-read", "clipboard-write"] }, async (page) => {
    /** @param {string} selector */
    const tabTo = async (selector) => {
      for (let presses = 0; !(await page.locator(`${selector}:focus`).count()); presses++) {
        assert.ok(presses < 30, `Tab does not reach ${selector}`);
        await page.keyboard.press("Tab");
      }
      assert.notEqual(await page.locator(":focus").evaluate((it) => getComputedStyle(it).outlineStyle), "none");
    };
    await page.goto("/");
    await tabTo(".skip");
    await page.keyboard.press("Enter");
    await page.keyboard.press("Tab");
    assert.match((await page.locator(":focus").getAttribute("href")) ?? "", /^\/ui\/incidents\//);
    await tabTo(`[href="/ui/cases/${frozen}"]`);
    await page.keyboard.press("Enter");
    await page.waitForURL(`/ui/cases/${frozen}`);

    await tabTo("[aria-label='Copy the command to void']");
    await page.keyboard.press("Enter");
    await page.getByText("Copied").waitFor();
    const command = `slashgate void ${frozen} --reason "..." --key member.key --url ${portal.url}`;
    assert.equal(await page.evaluate(() => navigator.clipboard.readText()), command);

    await page.keyboard.press("/");
    await page.keyboard.type("cedar\n");
    await page.waitForURL("/ui/validators/v2");
  }));

test("search, filters, charts and downloads work without JavaScript", () =>
  inTab(browser, portal.url, { javaScriptEnabled: false }, async (page) => {
    await page.goto("/");
    assert.equal(await page.locator("#queue .countdown").first().innerText(), "24h 00m 00s");
    await page.getByText("As a table").click();
    await page.locator("#offences table").getByRole("link", { name: "Epoch 0" }).click();
    await page.getByRole("combobox", { name: "State" }).selectOption("Voided");
    await page.getByRole("button", { name: "Filter" }).click();
    await page.waitForURL(/state=voided/);
    assert.equal(await page.locator("tbody th a").getAttribute("href"), `/ui/cases/${voided}`);

    await page.goto(PAGES.incident);
    await page.getByRole("checkbox", { name: "hostile" }).uncheck();
    await page.getByRole("button", { name: "Update the commands" }).click();
    await page.getByText(`slashgate void ${huge} --reason`).waitFor();

    await page.getByRole("searchbox").fill(frozen.slice(0, 10));
    await page.getByRole("button", { name: "Search" }).click();
    await page.waitForURL(`/ui/cases/${frozen}`);
    assert.equal(await page.getByRole("button", { name: "Copy" }).count(), 0);
    const [file] = await Promise.all([page.waitForEvent("download"), page.getByText("Download the proof").click()]);
    assert.equal(JSON.parse(await readFile(await file.path(), "utf8")).signed_vote_a.round_id, 3000);
  }));
