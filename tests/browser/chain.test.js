// @ts-check
// The pages of a portal that follows a chain. The demo's script has Elm go offline and Cedar sign twice.

import assert from "node:assert/strict";
import { join } from "node:path";
import { after, test } from "node:test";

import { NARROW, WIDE, inTab, launch, overflowing, violations } from "./browser.js";
import { chainDemo } from "./portal.js";

const browser = await launch();
const demo = await chainDemo();
after(() => Promise.all([browser.close(), demo.remove()]));

test("names, uptime, nodes and a case's standing on the chain show without a reload", () =>
  inTab(browser, demo.url, {}, async (page) => {
    page.setDefaultTimeout(120_000);
    await page.goto("/ui/validators?sort=missed");
    await page.locator("tbody tr:first-child", { hasText: "Elm" }).getByRole("img", { name: /^Signed \d+ of its last/ }).waitFor();
    await page.locator("tbody tr", { hasText: "Cedar" }).getByText("Jailed for good").waitFor();

    await page.goto("/ui/search?q=cedar");
    const validator = page.url();
    assert.ok(await page.getByText("Power", { exact: true }).isVisible());
    await page.getByRole("link", { name: "Equivocation" }).click();
    await page.locator("#verdict").getByText(/Not committed|Committed at height/).waitFor();
    const offence = page.url();

    await page.getByRole("link", { name: /^Following, height/ }).click();
    await page.locator("#chain tr", { hasText: "node-1" }).getByText("OK").waitFor();

    const pages = { validators: "/ui/validators", validator, case: offence, network: "/ui/network" };
    for (const [name, path] of Object.entries(pages)) {
      for (const [size, viewport] of Object.entries({ wide: WIDE, narrow: NARROW })) {
        await page.setViewportSize(viewport);
        await page.goto(path);
        const folder = process.env.SCREENSHOTS;
        if (folder) await page.screenshot({ path: join(folder, `chain-${name}-${size}.png`), fullPage: true });
        assert.deepEqual([...(await overflowing(page)), ...(await violations(page))], [], `${name}, ${size}`);
      }
    }
  }));
