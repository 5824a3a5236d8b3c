// @ts-check
// What changes on a page without a reload.

import assert from "node:assert/strict";
import { after, test } from "node:test";

import { inTab, launch } from "./browser.js";
import { Portal } from "./portal.js";

const browser = await launch();
after(() => browser.close());

/** @param {import("node:test").TestContext} context @returns {Promise<Portal>} */
function start(context, { isSandbox = true } = {}) {
  const portal = new Portal(["v0", "v1"].map((id) => ({ id, stake: "10000" })), { isSandbox });
  context.after(() => portal.remove());
  return portal.start();
}

/**
 * Opens a page whose timers move only when the test moves them, so that nothing but an event can refresh it.
 * @param {import("playwright-core").Page} page @param {string} path
 */
async function openFrozen(page, path) {
  await page.clock.install({ time: 0 });
  await page.clock.pauseAt(60_000);
  await page.goto(path);
  await page.getByText("Live", { exact: true }).waitFor();
}

test("a new case appears, and takes neither the focus nor an open table", async (context) => {
  const portal = await start(context);
  const first = await portal.doubleVote("v0", 1);
  await inTab(browser, portal.url, {}, async (page) => {
    await openFrozen(page, "/");
    await page.getByText("As a table").click();
    await page.locator(`#queue a[href$="${first}"]`).focus();
    await page.clock.runFor(1000);

    const second = await portal.doubleVote("v1", 1);
    await page.locator("#events").getByText("Equivocation by v1: 2,000 frozen").waitFor();
    assert.equal(await page.locator(`#queue a[href$="${second}"]`).count(), 1);
    assert.equal(await page.locator("#queue :focus").getAttribute("href"), `/ui/cases/${first}`);
    assert.ok(await page.locator("#offences td", { hasText: "2 cases" }).isVisible());
  });
});

test("an approval appears on its case", async (context) => {
  const portal = await start(context);
  const hash = await portal.doubleVote("v0", 1);
  await inTab(browser, portal.url, {}, async (page) => {
    await openFrozen(page, `/ui/cases/${hash}`);
    await page.clock.runFor(1000);
    const id = await portal.act(["g0"], "void", { evidence: [hash], reason: "<b>a fault</b>" });
    await page.getByText(`slashgate approve ${id}`).waitFor();
    assert.equal(await page.locator("#approvals blockquote").innerText(), "<b>a fault</b>");
  });
});

test("an incident's commands follow the selection, which outlasts a new case", async (context) => {
  const portal = await start(context);
  const kept = await portal.doubleVote("v0", 1);
  await portal.doubleVote("v1", 2);
  await inTab(browser, portal.url, {}, async (page) => {
    await page.goto("/ui/incidents/equivocation/0");
    await page.getByRole("checkbox", { name: "v1" }).uncheck();
    await page.getByText(`slashgate void ${kept} --reason`).waitFor();
    assert.equal(await page.locator(":focus").getAttribute("value"), "v1");

    await portal.doubleVote("v1", 3);
    await page.getByText("2 cases at positions 2 to 3").waitFor();
    assert.equal(await page.getByRole("checkbox", { name: "v1" }).isChecked(), false);

    await page.getByRole("button", { name: "Tick all" }).click();
    await page.getByText("slashgate void --incident equivocation/0").waitFor();
    await page.getByLabel("From position").pressSequentially("3");
    await page.getByText("slashgate pardon v1 --from-position 3 --to-position 3").waitFor();
  });
});

test("a page says when it has lost the portal, and catches up after a restart", async (context) => {
  const portal = await start(context);
  /** @param {import("playwright-core").Page} page */
  const visit = async (page) => {
    await page.goto("/");
    await page.getByText("Live", { exact: true }).waitFor();
    await portal.stop();
    await page.getByText("Out of date").waitFor();
    await portal.start();
    await portal.doubleVote("v0", 1);
    await page.getByText("1,000 frozen in 1 case").waitFor();
    await page.getByText("Live", { exact: true }).waitFor();
  };
  await inTab(browser, portal.url, {}, visit, /net::ERR_/);
});

for (const isSandbox of [false, true]) {
  test(`a countdown ${isSandbox ? "stands still in a sandbox" : "ticks on the real clock"}`, async (context) => {
    const portal = await start(context, { isSandbox });
    await portal.doubleVote("v0", 0);
    await inTab(browser, portal.url, {}, async (page) => {
      await openFrozen(page, "/");
      const secondsLeft = async () => {
        const parts = (await page.locator("#queue .countdown").innerText()).match(/^(\d+)h (\d\d)m (\d\d)s$/);
        assert.ok(parts);
        return parts.slice(1).reduce((total, part) => total * 60 + Number(part), 0);
      };
      const before = await secondsLeft();
      await page.clock.runFor(10_000);
      assert.equal(before - (await secondsLeft()), isSandbox ? 0 : 10);
    });
  });
}
