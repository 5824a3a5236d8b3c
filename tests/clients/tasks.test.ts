// Three users' tasks, done with the types that openapi-typescript generates. No answer is cast.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createPrivateKey, createPublicKey, sign } from "node:crypto";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import createClient from "openapi-fetch";

import type { components, paths } from "./generated/schema.js";

type Schemas = components["schemas"];
type Demo = Record<"url" | "dir" | "proof" | "validator_id" | "pending_action", string>;

/** What stands before an Ed25519 seed in PKCS #8. */
const PKCS8_PREFIX = "302e020100300506032b657004220420";

const demo: Demo = JSON.parse(process.env.DEMO ?? "");
const client = createClient<paths>({ baseUrl: demo.url });

async function ok<T>(request: Promise<{ data?: T; error?: unknown }>): Promise<T> {
  const { data, error } = await request;
  assert.ok(data, JSON.stringify(error));
  return data;
}

function signedVote(validator: string, value: string): Schemas["ColibriVote"] {
  const flags = ["--validator", validator, "--key", `${demo.dir}/${validator}.key`, "--position", "4700", "--value", value];
  return JSON.parse(execFileSync(process.env.PORTAL_BINARY ?? "", ["sign", "vote", ...flags], { encoding: "utf8" }));
}

/** Canonical JSON, for a body whose fields hold no objects. */
function canonical(body: Schemas["ActionBody"]): string {
  return JSON.stringify(body, Object.keys(body).sort());
}

function approve(body: Schemas["ActionBody"], member: string): Promise<Schemas["Action"]> {
  const seed = readFileSync(`${demo.dir}/${member}.key`, "utf8").trim().split(":")[1];
  const secret = createPrivateKey({ key: Buffer.from(PKCS8_PREFIX + seed, "hex"), format: "der", type: "pkcs8" });
  const key = `ed25519:${createPublicKey(secret).export({ format: "der", type: "spki" }).subarray(-32).toString("hex")}`;
  const signature = sign(null, Buffer.from(`slashgate-action-v1\n${canonical(body)}`), secret).toString("hex");
  return ok(client.POST("/actions", { body: { body, signatures: [{ key, signature }] } }));
}

function readCase(hash: string): Promise<Schemas["Case"]> {
  return ok(client.GET("/evidence/{hash}", { params: { path: { hash } } }));
}

test("a reporter posts proofs and votes", async () => {
  const { signed_vote_a, signed_vote_b }: Schemas["ColibriProof"] = JSON.parse(readFileSync(demo.proof, "utf8"));
  const params = { query: { reporter: "typescript" } };
  const verdict = await ok(client.POST("/evidence", { params, body: { signed_vote_a, signed_vote_b } }));
  assert.deepEqual([verdict.applied, verdict.evidence.state], [true, "slashed_frozen"]);

  const body = [{ signed_vote_a, signed_vote_b }, { signed_vote_a, signed_vote_b: signed_vote_a }];
  const { results } = await ok(client.POST("/evidence/batch", { body }));
  assert.deepEqual(results.map((result) => ("code" in result ? result.code : result.reason)), ["duplicate", "same_tuple"]);

  // @ts-expect-error A proof with one vote does not compile.
  const refused = await client.POST("/evidence", { body: { signed_vote_a } });
  assert.equal(refused.error?.code, "malformed");

  const votes = await ok(client.POST("/votes", { body: ["a", "b"].map((value) => signedVote("validator-12", value)) }));
  assert.equal(votes.conflicts, 1);
});

test("members of governance approve and propose", async () => {
  const waiting = await ok(client.GET("/actions/{id}", { params: { path: { id: demo.pending_action } } }));
  assert.ok(waiting.body.type === "void");
  assert.equal((await approve(waiting.body, "member-2")).state, "executed");
  assert.equal((await readCase(waiting.body.evidence[0])).state, "voided");

  const { items } = await ok(client.GET("/evidence", { params: { query: { reporter: "typescript" } } }));
  const reduce: Schemas["ReduceAction"] = {
    type: "reduce",
    chain_id: waiting.body.chain_id,
    sandbox: true,
    nonce: "typescript",
    expires_at: "2099-01-01T00:00:00Z",
    evidence: items.map((item) => item.hash),
    keep_bps: 5000,
    reason: "Réparé en une heure.",
  };
  assert.equal((await approve(reduce, "member-1")).state, "pending");
  assert.equal((await approve(reduce, "member-3")).state, "executed");
  assert.equal((await readCase(items[0].hash)).slash?.keep_bps, 5000);
});

test("a dashboard reads scores and settled slashes", async () => {
  await ok(client.POST("/sandbox/clock", { body: { advance_seconds: 86400 } }));
  const path = { id: demo.validator_id };
  const reputation = await ok(client.GET("/validators/{id}/reputation", { params: { path } }));
  assert.ok(reputation.settled_score < 10_000);

  const events = await ok(client.GET("/events", { params: { query: { validator: demo.validator_id } } }));
  const receipts = events.items.flatMap((event) => (event.type === "case.finalized" ? [event.data] : []));
  assert.equal(receipts.length, 1);
  const slashed: bigint = BigInt(receipts[0].amount_slashed);
  assert.equal(slashed.toString(), (await readCase(receipts[0].hash)).slash?.amount);
});
