// @ts-check
// Chromium, and tabs that note whatever a page does wrong.

import assert from "node:assert/strict";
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
