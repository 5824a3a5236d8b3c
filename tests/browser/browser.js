// @ts-check
// Chromium, and tabs that note whatever a page does wrong.

import assert from "node:assert/strict";
import axe from "axe-core";
import { chromium } from "playwright-core";

/** @typedef {import("playwright-core").Browser} Browser */
/** @typedef {import("playwright-core").Page} Page */
/** @typedef {import("playwright-core").BrowserContextOptions} Options */

export const WIDE = { width: 1280, height: 800 };
export const NARROW = { width: 360, height: 740 };

/** @returns {Promise<Browser>} */
export function launch() {
  return chromium.launch({ executablePath: process.env.CHROMIUM, args: ["--disable-gpu", "--disable-quic"] });
}

/**
 * Runs `visit` in a new tab, and fails on a script's error, a breach of the Content-Security-Policy (which Chromium
 * logs as an error), a dialog, or a request to another origin.
 * @param {Browser} browser @param {string} origin @param {Options} options @param {(page: Page) => Promise<void>} visit
 * @param {RegExp} [expected] Errors that the test brings about itself.
 */
export async function inTab(browser, origin, options, visit, expected) {
  const context = await browser.newContext({ baseURL: origin, viewport: WIDE, ...options });
  const page = await context.newPage();
  /** @type {string[]} */
  const faults = [];
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(String(error)));
  page.on("dialog", (dialog) => faults.push(`a dialog: ${dialog.message()}`) && dialog.dismiss());
  page.on("request", (request) => new URL(request.url()).origin !== origin && faults.push(`a request to ${request.url()}`));
  try {
    await visit(page);
    assert.deepEqual(faults.filter((fault) => !expected?.test(fault)), []);
  } finally {
    await context.close();
  }
}

/** What axe-core finds on a page, with all its default rules. @param {Page} page @returns {Promise<string[]>} */
export async function violations(page) {
  await page.evaluate(axe.source);
  /** @type {import("axe-core").AxeResults} */
  const results = await page.evaluate("axe.run({ resultTypes: ['violations'] })");
  return results.violations.map(({ id, nodes }) => `${id}: ${nodes[0].html.slice(0, 200)}`);
}

/** The page and those of its cards that are too narrow for their content. @param {Page} page @returns {Promise<string[]>} */
export function overflowing(page) {
  return page.evaluate(() => {
    document.querySelectorAll("details").forEach((details) => (details.open = true));
    const boxes = [document.documentElement, ...document.querySelectorAll(".card")];
    return boxes.filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.outerHTML.slice(0, 120));
  });
}

/** The amounts that stand on more than one line, found by their text alone. @param {Page} page @returns {Promise<string[]>} */
export function brokenAmounts(page) {
  return page.evaluate(() => {
    const broken = [];
    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    for (let text = texts.nextNode(); text; text = texts.nextNode()) {
      if (text.parentElement?.closest("code")) continue;
      for (const { 0: digits, index } of (text.textContent ?? "").matchAll(/\d+([,.]\d+)+/g)) {
        const range = new Range();
        range.setStart(text, index);
        range.setEnd(text, index + digits.length);
        if (new Set(Array.from(range.getClientRects(), (box) => box.top)).size > 1) broken.push(digits);
      }
    }
    return broken;
  });
}
