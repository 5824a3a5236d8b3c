//! Control keys, approvals that pool, replies and payouts.

use serde_json::{Value, json};

use super::fixtures::*;
use super::harness::Harness;
use crate::rules::Code;
use crate::rules::actions::preview;
use crate::rules::records::action::{ActionRecord, ActionState};
use crate::rules::records::case::State;
use crate::types::Digest;

#[test]
fn control_follows_a_rotation_unless_it_was_given_to_another_key() {
    let mut harness = Harness::new();
    harness.run("set_control_key", json!({"validator_id": "v2", "key": public("cold")}));
    for (id, key) in [("v0", "next"), ("v1", "secp"), ("v2", "other")] {
        harness.run("rotate_key", json!({"validator_id": id, "key": public(key), "from_position": 1}));
    }
    let control = ["v0", "v1", "v2"].map(|id| harness.validator(id).control_key.map(|key| key.to_string()));
    assert_eq!(control, [Some(public("next")), None, Some(public("cold"))]);
    harness.refuses("unbond", own("v1"), Code::NotAuthorized, "no say");
}

fn void(nonce: u64, evidence: &[Digest]) -> Value {
    body("void", nonce, json!({"evidence": evidence, "reason": format!("reason {nonce}")}))
}

#[track_caller]
fn approve(harness: &mut Harness, body: &Value, member: &str) -> ActionRecord {
    harness.send(&sign(body, &[member])).unwrap()
}

fn state_and_approvals(harness: &mut Harness, id: Digest) -> (ActionState, usize) {
    let mut books = harness.books();
    let record = books.action(id).unwrap().unwrap();
    (record.state(books.now()), record.approvals_among(&books.network().governance, books.now()))
}

fn three_of_three() -> Harness {
    Harness::with(json!({"governance": {"threshold": 3, "members": (["g0", "g1", "g2"].map(public))}}))
}

#[test]
fn members_who_each_propose_the_same_add_up_and_all_their_actions_are_executed() {
    let mut harness = three_of_three();
    let [a, b] = ["v0", "v1"].map(|id| harness.accuse(id, 0));
    let first = approve(&mut harness, &void(1, &[a, b]), "g0").id;
    approve(&mut harness, &void(2, &[a, b]), "g0");
    approve(&mut harness, &void(3, &[b, a]), "g1");
    let unlike = approve(&mut harness, &void(4, &[a]), "g2").id;
    assert_eq!(
        [first, unlike].map(|id| state_and_approvals(&mut harness, id)),
        [(ActionState::Pending, 2), (ActionState::Pending, 1)]
    );
    approve(&mut harness, &void(5, &[b, a]), "g2");
    assert_eq!(
        (harness.case(b).state(), state_and_approvals(&mut harness, first).0),
        (State::Voided, ActionState::Executed)
    );
}

#[test]
fn an_expired_action_leaves_its_pool() {
    let mut harness = three_of_three();
    let case = [harness.accuse("v0", 0)];
    approve(&mut harness, &merged(void(1, &case), json!({"expires_at": at(HOUR)})), "g0");
    let lasting = approve(&mut harness, &void(2, &case), "g1").id;
    harness.go_to(HOUR);
    assert_eq!(state_and_approvals(&mut harness, lasting), (ActionState::Pending, 1));
    assert!(approve(&mut harness, &void(2, &case), "g2").executed.is_none());
}

#[test]
fn a_revoked_approval_stays_revoked_in_the_whole_pool_until_its_member_signs_anew() {
    let mut harness = Harness::new();
    let case = [harness.accuse("v0", 0)];
    let id = approve(&mut harness, &void(1, &case), "g0").id;
    approve(&mut harness, &void(2, &case), "g0");
    approve(&mut harness, &body("revoke", 0, json!({"action": id})), "g0");
    let entries = harness.books().head().seq;
    approve(&mut harness, &void(2, &case), "g0");
    assert_eq!(harness.books().head().seq, entries);
    assert!(approve(&mut harness, &void(1, &case), "g1").executed.is_none());
    assert!(approve(&mut harness, &void(3, &case), "g0").executed.is_some());
    harness.refuses("revoke", json!({"action": id}), Code::NotPending, "executed");
    harness.refuses("revoke", json!({"action": case[0]}), Code::NotFound, "no action");
}

#[test]
fn a_partial_action_passes_over_what_is_no_longer_frozen_and_its_preview_says_so() {
    let mut harness = Harness::new();
    let early = harness.accuse("v0", 0);
    harness.go_to(EPOCH);
    let late = harness.accuse("v1", round(EPOCH));
    harness.go_to(DAY);
    let fields = |evidence: &[Digest], partial| json!({"evidence": evidence, "keep_bps": 2500, "partial": partial, "reason": ""});
    harness.refuses("reduce", fields(&[early, late], false), Code::NotFrozen, "set partial");
    harness.refuses("reduce", fields(&[early], true), Code::NotFrozen, "nothing left");

    let request = harness.request("reduce", fields(&[early, late, late], true));
    let changes = preview(&mut harness.books(), &request.body().action).unwrap().changes;
    assert_eq!(changes.iter().map(|it| (it.case.hash, it.returned.0)).collect::<Vec<_>>(), [(late, 750)]);
    harness.send(&request).unwrap();
    assert_eq!([early, late].map(|hash| harness.amount(hash)), [1000, 250]);
}

#[test]
fn the_accused_alone_replies_up_to_three_times_while_its_case_is_frozen() {
    let mut harness = Harness::new();
    let [case, other] = [0, 1].map(|round| harness.accuse("v0", round));
    let reply = |nonce, case, text: &str, signer| {
        sign(&body("reply", nonce, json!({"evidence": case, "text": text})), &[signer])
    };
    harness.refuses_request(&reply(0, case, "not me", "v1"), Code::NotAuthorized, "the accused");
    harness.refuses_request(&reply(0, case, " ", "v0"), Code::InvalidAction, "empty");
    for nonce in 0..3 {
        harness.send(&reply(nonce, case, &"é".repeat(2000), "v0")).unwrap();
    }
    harness.refuses_request(&reply(3, case, "more", "v0"), Code::Saturated, "3 replies");
    harness.go_to(DAY);
    harness.refuses_request(&reply(4, other, "late", "v0"), Code::NotFrozen, "only a frozen case");
    assert_eq!((harness.case(case).replies.len(), harness.amount(case)), (3, 1000));
}

#[test]
fn a_payout_lowers_what_is_owed_and_never_passes_it() {
    let mut harness = Harness::new();
    harness.open(&named("watch", double_vote("v0", 0)));
    let payout = |amount: u64| json!({"reporter": "watch", "amount": amount, "reference": "tx"});
    harness.refuses("payout", payout(1), Code::NotOwed, "owed 0");
    harness.go_to(DAY);
    harness.refuses("payout", payout(0), Code::InvalidAction, "at least 1");
    harness.run("payout", payout(150));
    harness.refuses("payout", payout(51), Code::NotOwed, "owed 50");
    assert_eq!(harness.books().reporter(&"watch".parse().unwrap()).unwrap().paid_reward.0, 200);
}
