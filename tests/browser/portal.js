// @ts-check
// A `slashgate serve` process on loopback, and signed messages to send it.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { createHash, createPrivateKey, createPublicKey, randomUUID, sign } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";

/** @typedef {{ id: string, stake: string, name?: string }} Validator */
/** @typedef {Record<string, unknown>} Fields */

const CHAIN = "test-1";
const PKCS8_ED25519 = Buffer.from("302e020100300506032b657004220420", "hex");

/** @param {string} text */
const sha256 = (text) => createHash("sha256").update(text).digest();

/** @param {string} name */
const secret = (name) => createPrivateKey({ key: Buffer.concat([PKCS8_ED25519, sha256(name)]), format: "der", type: "pkcs8" });

/** @param {string} name */
export const publicKey = (name) =>
  `ed25519:${createPublicKey(secret(name)).export({ format: "der", type: "spki" }).subarray(-32).toString("hex")}`;

/** Signs the canonical JSON of a message that holds no object. @param {string} name @param {string} prefix @param {Fields} message */
const signature = (name, prefix, message) =>
  sign(null, Buffer.from(prefix + JSON.stringify(message, Object.keys(message).sort())), secret(name)).toString("hex");

/** `slashgate demo --chain`, once it listens. @returns {Promise<{ url: string, remove: () => Promise<void> }>} */
export async function chainDemo() {
  const cwd = mkdtempSync(join(tmpdir(), "slashgate-browser-"));
  const flags = ["demo", "--chain", "--listen", "127.0.0.1:0"];
  const demo = spawn(resolve(process.env.PORTAL_BINARY ?? ""), flags, { cwd, env: {}, stdio: ["ignore", "pipe", "ignore"] });
  const [line] = await once(createInterface(demo.stdout), "line");
  const remove = async () => {
    if (demo.kill("SIGKILL")) await once(demo, "exit");
    rmSync(cwd, { recursive: true });
  };
  return { url: line.replace("listening on ", ""), remove };
}

export class Portal {
  url = "";
  #folder = mkdtempSync(join(tmpdir(), "slashgate-browser-"));
  #isSandbox;
  #genesis;
  /** @type {import("node:child_process").ChildProcess | undefined} */
  #process;

  /** Any two of `g0` to `g2` govern. @param {Validator[]} validators */
  constructor(validators, { isSandbox = true, labels = "" } = {}) {
    this.#isSandbox = isSandbox;
    this.#genesis = isSandbox ? "2026-01-01T00:00:00Z" : new Date().toISOString();
    /** @param {Fields} fields */
    const table = (fields) => Object.entries(fields).map(([name, value]) => `${name} = ${JSON.stringify(value)}`);
    const lines = [
      ...table({ chain_id: CHAIN, formats: ["colibri"], genesis_time: this.#genesis, position_ms: 30_000 }),
      ...table({ observers: [publicKey("observer")] }),
      "[governance]",
      ...table({ threshold: 2, members: ["g0", "g1", "g2"].map(publicKey) }),
      ...validators.flatMap((validator) => ["[[validators]]", ...table({ ...validator, key: publicKey(validator.id) })]),
    ];
    writeFileSync(join(this.#folder, "network.toml"), lines.join("\n"));
    writeFileSync(join(this.#folder, "labels.toml"), labels);
  }

  /** After a stop, it starts again at the same address. */
  async start() {
    const listen = this.url ? new URL(this.url).host : "127.0.0.1:0";
    const flags = ["--listen", listen, "--rate-limit", "0", ...(this.#isSandbox ? ["--sandbox-clock", this.#genesis] : [])];
    const portal = spawn(resolve(process.env.PORTAL_BINARY ?? ""), ["serve", "--labels", "labels.toml", ...flags], {
      cwd: this.#folder,
      env: { SLASHGATE_LOG: "warn" },
      stdio: ["ignore", "pipe", "inherit"],
    });
    this.#process = portal;
    for await (const line of createInterface(portal.stdout)) {
      this.url = line.replace("listening on ", "");
      return this;
    }
    throw new Error("the portal did not start");
  }

  async stop() {
    if (this.#process?.kill("SIGKILL")) await once(this.#process, "exit");
  }

  async remove() {
    await this.stop();
    rmSync(this.#folder, { recursive: true });
  }

  /** @param {string} path @param {unknown} body @returns {Promise<any>} */
  async #post(path, body) {
    const response = await fetch(this.url + path, { method: "POST", body: JSON.stringify(body) });
    const answer = await response.json();
    assert.ok(response.ok, JSON.stringify(answer));
    return answer;
  }

  /** @param {string} id @param {number} round @param {string} [reporter] @returns {Promise<string>} The case's hash. */
  async doubleVote(id, round, reporter) {
    const [signed_vote_a, signed_vote_b] = ["a", "b"].map((root) => {
      const hashes = { merkle_root: sha256(root + round).toString("hex"), rule_version_hash: sha256("rules").toString("hex") };
      const vote = { ...hashes, round_id: round, sender_id: id, vote_type: "ACCEPT", timestamp_logical: 1 };
      return { ...vote, signature: signature(id, "", vote) };
    });
    return (await this.#post("/evidence", { signed_vote_a, signed_vote_b, submitter: reporter })).evidence.hash;
  }

  /** @param {string[]} signers @param {string} type @param {Fields} fields @returns {Promise<string>} The action's id. */
  async act(signers, type, fields) {
    const envelope = { chain_id: CHAIN, sandbox: this.#isSandbox, nonce: randomUUID(), expires_at: "2099-01-01T00:00:00Z" };
    const body = { ...envelope, type, ...fields };
    const signatures = signers.map((name) => ({ key: publicKey(name), signature: signature(name, "slashgate-action-v1\n", body) }));
    return (await this.#post("/actions", { body, signatures })).id;
  }

  /** @param {number} hours */
  async advance(hours) {
    await this.#post("/sandbox/clock", { advance_seconds: hours * 3600 });
  }
}
