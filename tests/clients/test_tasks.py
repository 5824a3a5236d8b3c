"""Three users' tasks, done with the client that openapi-python-client generates. The tests run in order of name."""
import json
import os
import pathlib
import subprocess
import unittest

import attrs
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from slashgate_client import Client, models
from slashgate_client.api.actions import get_action, list_actions, submit_action
from slashgate_client.api.events import list_events
from slashgate_client.api.evidence import get_case, list_cases, submit_batch, submit_evidence, submit_votes, verify_evidence
from slashgate_client.api.network import advance_clock, get_status
from slashgate_client.api.reporters import get_reporter
from slashgate_client.api.validators import get_reputation, list_validators

DEMO = json.loads(os.environ["DEMO"])
FOLDER = pathlib.Path(DEMO["dir"])
CLIENT = Client(DEMO["url"], raise_on_unexpected_status=True)


def sign(what, validator, *flags):
    """What `slashgate sign` prints for a validator of the demo, at a recent position."""
    command = [os.environ["PORTAL_BINARY"], "sign", what, "--validator", validator, "--key", FOLDER / f"{validator}.key",
               "--chain-id", get_status.sync(client=CLIENT).chain_id, "--position", "4700", *flags]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def approve(body, member):
    key = Ed25519PrivateKey.from_private_bytes(bytes.fromhex((FOLDER / f"{member}.key").read_text().split(":")[1]))
    canonical = json.dumps(body.to_dict(), sort_keys=True, separators=(",", ":"), ensure_ascii=False)
    signature = models.Signature(key="ed25519:" + key.public_key().public_bytes_raw().hex(),
                                 signature=key.sign(f"slashgate-action-v1\n{canonical}".encode()).hex())
    return submit_action.sync(client=CLIENT, body=models.SignedAction(body=body, signatures=[signature]))


def untyped_fields(value):
    """The names of the fields in an answer that the document does not describe."""
    if isinstance(value, list):
        return [name for item in value for name in untyped_fields(item)]
    if not attrs.has(type(value)):
        return []
    fields = [getattr(value, field.name) for field in attrs.fields(type(value)) if field.name != "additional_properties"]
    extra = list(getattr(value, "additional_properties", {})) if fields else []
    return [f"{type(value).__name__}.{name}" for name in extra] + untyped_fields(fields)


class Tasks(unittest.TestCase):
    def test_1_a_reporter_posts_proofs_and_votes(self):
        proof = models.ColibriProof.from_dict(json.loads(pathlib.Path(DEMO["proof"]).read_text()))
        self.assertTrue(verify_evidence.sync(client=CLIENT, body=proof).applied)
        verdict = submit_evidence.sync(client=CLIENT, body=proof, reporter="python")
        self.assertEqual((verdict.evidence.state, verdict.evidence.reporter), (models.State.SLASHED_FROZEN, "python"))

        native = models.NativeEvidence.from_dict(sign("proof", "validator-12", "--format", "native"))
        cometbft = models.CometbftRpcEvidence.from_dict(sign("proof", "validator-13", "--format", "cometbft"))
        no_conflict = models.ColibriProof(signed_vote_a=proof.signed_vote_a, signed_vote_b=proof.signed_vote_a)
        *taken, refused = submit_batch.sync(client=CLIENT, body=[native, cometbft, proof, no_conflict]).results
        self.assertEqual([result.status for result in taken], [201, 201, 200])
        self.assertEqual(refused.code, models.Code.SAME_TUPLE)
        self.assertEqual(submit_evidence.sync(client=CLIENT, body=no_conflict).code, "same_tuple")

        votes = [models.ColibriVote.from_dict(sign("vote", "validator-12", "--value", value)) for value in "ab"]
        self.assertEqual(submit_votes.sync(client=CLIENT, body=votes).conflicts, 1)

    def test_2_members_of_governance_approve_and_propose(self):
        pending = list_actions.sync(client=CLIENT, state=models.ActionState.PENDING).items
        self.assertIn(DEMO["pending_action"], [action.id for action in pending])
        waiting = get_action.sync(DEMO["pending_action"], client=CLIENT)
        self.assertIsInstance(waiting.body, models.VoidAction)
        self.assertEqual(approve(waiting.body, "member-2").state, models.ActionState.EXECUTED)

        [case] = list_cases.sync(client=CLIENT, reporter="python").items
        reduce = models.ReduceAction(type_="reduce", chain_id=waiting.body.chain_id, sandbox=True, nonce="python",
                                     expires_at="2099-01-01T00:00:00Z", evidence=[case.hash_], keep_bps=5000,
                                     reason="Réparé en une heure.")
        states = [approve(reduce, member).state for member in ("member-1", "member-3")]
        self.assertEqual(states, [models.ActionState.PENDING, models.ActionState.EXECUTED])
        self.assertEqual(int(get_case.sync(case.hash_, client=CLIENT).slash.amount), int(case.slash.amount) // 2)

    def test_3_a_dashboard_reads_scores_and_settled_slashes(self):
        advance_clock.sync(client=CLIENT, body=models.Advance(advance_seconds=86400))
        ranking = list_validators.sync(client=CLIENT, sort=models.ValidatorSort("score")).items
        self.assertEqual([each.score for each in ranking], sorted(each.score for each in ranking))
        self.assertLess(get_reputation.sync(DEMO["validator_id"], client=CLIENT).settled_score, 10_000)

        events = list_events.sync(client=CLIENT, limit=1000).items
        [receipt] = [event.data for event in events
                     if isinstance(event, models.CaseFinalizedEvent) and event.data.reporter == "python"]
        self.assertEqual(receipt.amount_slashed, get_case.sync(receipt.hash_, client=CLIENT).slash.amount)
        self.assertEqual(get_reporter.sync("python", client=CLIENT).owed, receipt.distribution.reporter)

    def test_4_every_field_of_every_event_and_case_has_a_type(self):
        events = list_events.sync(client=CLIENT, limit=1000).items
        cases = [get_case.sync(case.hash_, client=CLIENT) for case in list_cases.sync(client=CLIENT).items]
        self.assertGreaterEqual(len({type(event) for event in events}), 9)
        self.assertEqual(untyped_fields(events + cases + list_actions.sync(client=CLIENT).items), [])
        raw = CLIENT.get_httpx_client().get("/events?limit=1000").json()["items"]
        self.assertEqual([event.to_dict() for event in events], raw)
