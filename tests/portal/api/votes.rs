//! Finding conflicts in a stream of votes.

use slashgate::cometbft::{Ballot, BlockId, VoteType};
use slashgate::native::{Content, Statement};
use slashgate::{Digest, Position};

use crate::support::*;

/// Posts votes, and returns the accepted, duplicate and conflicting counts, the new cases' count, and the rejections.
fn post_votes(portal: &Portal, votes: Value) -> ([u64; 4], Vec<(u64, String)>) {
    let answer = portal.post("/votes?reporter=watch", &votes);
    assert_eq!(answer.status, 200, "{}", answer.text);
    let count = |name: &str| answer.body[name].as_u64().unwrap();
    let list = |name: &str| answer.body[name].as_array().unwrap();
    let rejected =
        list("rejected").iter().map(|it| (it["index"].as_u64().unwrap(), it["code"].as_str().unwrap().into()));
    ([count("accepted"), count("duplicates"), count("conflicts"), list("evidence").len() as u64], rejected.collect())
}

fn prevote(signer: &str, round: u32, block: &str) -> Value {
    let block_id = Some(BlockId { hash: Digest::of(block), parts_total: 1, parts_hash: Digest::of(block) });
    let ballot = Ballot { vote_type: VoteType::Prevote, height: 1, round, block_id, timestamp: at(0).parse().unwrap() };
    ballot.sign(CHAIN, &key(signer), 0).unwrap().to_json().parse().unwrap()
}

fn state_root(chain: &str, signer: &str, root: &str) -> Value {
    let content = Content::StateRoot { root: Digest::of(root) };
    Statement::sign(chain, &signer.parse().unwrap(), Position(1), content, &key(signer)).to_json().parse().unwrap()
}

#[test]
fn a_conflict_in_each_format_is_found_across_a_restart_and_slashed_once() {
    let mut portal = Setup::default().start();
    let votes = |value| json!([vote("v0", 1, value), prevote("v1", 0, value), state_root(CHAIN, "v2", value)]);
    assert_eq!(post_votes(&portal, votes("a")), ([3, 0, 0, 0], vec![]));
    portal.restart();
    assert_eq!(post_votes(&portal, votes("a")), ([0, 3, 0, 0], vec![]));
    assert_eq!(post_votes(&portal, votes("b")), ([0, 0, 3, 3], vec![]));
    assert_eq!(post_votes(&portal, votes("c")), ([0, 0, 3, 0], vec![]));

    let elsewhere = Setup::default().start();
    for (case, offence) in
        portal.walk("/evidence?reporter=watch").iter().zip(["bad_state_root", "equivocation", "equivocation"])
    {
        let case = portal.case(case["hash"].as_str().unwrap());
        assert_eq!(
            (elsewhere.slash(&case["proof"]).as_str(), offence),
            (case["hash"].as_str().unwrap(), case["offence"].as_str().unwrap())
        );
    }
    assert_eq!(elsewhere.get("/status")["frozen_cases"], 3);
}

#[test]
fn a_rejected_vote_takes_no_slot_and_spoils_no_other() {
    let portal = Setup::default().start();
    let forged_prevote = with(prevote("v1", 0, "x"), json!({"signature": prevote("v1", 0, "y")["signature"]}));
    let votes = json!([
        vote_by("forger", "v0", 1, "x"), forged_prevote, vote("stranger", 1, "a"), state_root("other", "v2", "x"),
        vote("v0", DAY / ROUND + 1, "a"), {"round_id": 1},
        vote("v0", 1, "a"), prevote("v1", 0, "a"), prevote("v1", 1, "b"), state_root(CHAIN, "v2", "a"),
    ]);
    let codes = ["bad_signature", "bad_signature", "unknown_validator", "wrong_chain", "too_early", "malformed"];
    assert_eq!(post_votes(&portal, votes), ([4, 0, 0, 0], (0..).zip(codes.map(String::from)).collect()));
}

#[test]
fn a_signer_has_256_slots_at_a_position_beside_its_first_prevote_and_they_still_convict() {
    let portal = Setup::default().start();
    let votes = (0..258).map(|round| prevote("v0", round, "a")).chain([prevote("v0", 255, "b")]);
    assert_eq!(post_votes(&portal, votes.collect()), ([257, 0, 1, 1], vec![(257, "saturated".into())]));
}

#[test]
fn a_vote_is_kept_until_it_is_too_old_to_enforce() {
    let portal = Setup::default().start();
    post_votes(&portal, json!([vote("v0", 0, "a"), vote("v1", 1, "a")]));
    portal.advance(21 * DAY + ROUND);
    assert_eq!(post_votes(&portal, vote("v0", 0, "b")).0, [1, 0, 0, 0]);
    assert_eq!(post_votes(&portal, vote("v1", 1, "b")).0, [0, 0, 1, 1]);
    assert_eq!(portal.balances("v1"), (9000, 1000));
}

#[test]
fn a_vote_by_a_key_that_was_since_replaced_neither_convicts_nor_shields() {
    let portal = Setup::default().start();
    post_votes(&portal, json!([vote("v0", 5, "a"), vote("v0", 6, "a")]));
    portal.govern("rotate_key", json!({"validator_id": "v0", "key": public("next"), "from_position": 5})).executed();
    let by_next = |round, root| vote_by("next", "v0", round, root);
    assert_eq!(post_votes(&portal, json!([by_next(5, "b"), by_next(6, "a")])).0, [2, 0, 0, 0]);
    assert_eq!(post_votes(&portal, json!([by_next(5, "c"), by_next(6, "c")])).0, [0, 0, 2, 2]);
}
