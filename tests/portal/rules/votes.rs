//! Which votes are kept, and for how long.

use slashgate::cometbft::{Ballot, BlockId, VoteType};
use slashgate::native::{Content, Phase, Statement};
use slashgate::{Digest, Position};

use crate::support::*;

/// Posts votes, and returns how many were accepted, how many cases they opened, and the codes of those rejected.
fn post(portal: &Portal, votes: impl IntoIterator<Item = Value>) -> (u64, usize, Vec<String>) {
    let answer = portal.post("/votes", &votes.into_iter().collect()).body;
    let codes = answer["rejected"].as_array().unwrap().iter().map(|it| it["code"].as_str().unwrap().to_owned());
    (answer["accepted"].as_u64().unwrap(), answer["evidence"].as_array().unwrap().len(), codes.collect())
}

fn statement(position: u64, content: Content) -> Value {
    Statement::sign(CHAIN, &"v0".parse().unwrap(), Position(position), content, &key("v0")).to_json().parse().unwrap()
}

fn in_view(view: u64, block: &str) -> Value {
    statement(1, Content::Vote { view, phase: Phase::Commit, block_hash: Digest::of(block) })
}

fn precommit(chain: &str, signer: &str, round: u32, block: Option<&str>) -> Value {
    let block_id =
        block.map(|block| BlockId { hash: Digest::of(block), parts_total: 3, parts_hash: Digest::of("parts") });
    let timestamp = format!("2026-01-01T00:00:0{round}.123456789Z").parse().unwrap();
    let ballot = Ballot { vote_type: VoteType::Precommit, height: 9, round, block_id, timestamp };
    ballot.sign(chain, &key(signer), 2).unwrap().to_json().parse().unwrap()
}

#[test]
fn precommits_of_several_rounds_blocks_and_signers_at_one_height_convict_after_a_restart() {
    let mut portal = Setup::default().start();
    let said = [("v0", 0, Some("a")), ("v1", 0, None), ("v2", 1, Some("a")), ("v0", 1, Some("b"))];
    assert_eq!(post(&portal, said.map(|(id, round, block)| precommit(CHAIN, id, round, block))), (4, 0, vec![]));
    portal.restart();
    assert_eq!(post(&portal, said.map(|(id, round, block)| precommit(CHAIN, id, round, block))), (0, 0, vec![]));
    assert_eq!(post(&portal, said.map(|(id, round, _)| precommit(CHAIN, id, round, Some("other")))), (0, 4, vec![]));
}

#[test]
fn a_vote_on_another_chain_has_a_slot_of_its_own() {
    let portal = Setup::default().start();
    post(&portal, [precommit(CHAIN, "v0", 0, Some("a"))]);
    portal.govern("set_chain_id", json!({"new_chain_id": "wrong", "from_position": 2})).executed();
    assert_eq!(post(&portal, [precommit("wrong", "v0", 0, Some("b"))]), (1, 0, vec![]));
    portal.govern("set_chain_id", json!({"new_chain_id": CHAIN, "from_position": 3})).executed();
    assert_eq!(post(&portal, [precommit(CHAIN, "v0", 0, Some("b"))]), (0, 1, vec![]));
}

#[test]
fn filled_slots_hide_no_conflict_in_the_first_64_views() {
    let portal = Setup::default().start();
    assert_eq!(post(&portal, (1000..1256).map(|view| in_view(view, "x"))).0, 256);
    assert_eq!(post(&portal, [in_view(64, "a"), in_view(63, "a"), in_view(63, "b")]), (1, 1, vec!["saturated".into()]));
}

#[test]
fn a_wrong_mark_prunes_no_vote_that_arrived_lately() {
    let portal = Setup::default().start();
    portal.advance(22 * DAY);
    let round = 22 * DAY / ROUND;
    post(&portal, [vote("v0", round, "a"), precommit(CHAIN, "v1", 0, None)]);
    portal.act(&["observer"], "mark", json!({"position": 10 * round, "time": at(1)})).executed();
    portal.advance(HOUR);
    portal.govern("drop_marks", json!({"from_position": 1})).executed();
    assert_eq!(post(&portal, [vote("v0", round, "b"), precommit(CHAIN, "v1", 0, Some("b"))]), (0, 2, vec![]));
}

#[test]
fn a_precommit_is_pruned_once_it_is_old_by_its_position_and_its_arrival() {
    let portal = Setup::default().start();
    post(&portal, [precommit(CHAIN, "v0", 0, None)]);
    portal.advance(22 * DAY);
    assert_eq!(post(&portal, [precommit(CHAIN, "v0", 0, Some("b"))]), (1, 0, vec![]));
}

#[test]
fn a_signer_stores_only_so_much_at_old_positions_in_one_epoch() {
    let portal = Setup::default().start();
    portal.advance(22 * DAY);
    let batches: Vec<_> = (0..800u32).map(|index| Digest::of(index.to_be_bytes())).collect();
    let vertex = |position| {
        statement(position, Content::Vertex { parents: Vec::new(), batches: batches.clone(), anchor: batches[0] })
    };
    assert_eq!(post(&portal, (0..20).map(vertex)), (19, 0, vec!["saturated".into()]));
    assert_eq!(post(&portal, [vertex(22 * DAY / ROUND)]).0, 1);
    portal.advance(EPOCH);
    assert_eq!(post(&portal, [vertex(19)]).0, 1);
}

#[test]
fn a_withdrawn_validator_stores_no_votes() {
    let portal = Setup::default().start();
    portal.act(&["v0"], "unbond", json!({"validator_id": "v0"})).executed();
    portal.advance(30 * DAY);
    portal.act(&["v0"], "withdraw", json!({"validator_id": "v0"})).executed();
    assert_eq!(post(&portal, [vote("v0", 30 * DAY / ROUND, "a")]), (0, 0, vec!["withdrawn".into()]));
}

#[test]
fn a_conflict_that_is_not_stored_is_rejected() {
    let portal = Setup::default().settings(json!({"policy": {"saturation_cases": 1, "preset": "tombstone"}})).start();
    portal.slash(&double_vote("v0", 0));
    assert_eq!(post(&portal, [vote("v0", 1, "a"), vote("v0", 1, "b")]), (1, 0, vec!["saturated".into()]));
}

#[test]
fn a_long_proof_of_a_known_offence_is_not_stored() {
    let portal = Setup::default().start();
    let vertex = |anchor, count: u32| {
        let batches = (0..count).map(|index| Digest::of(index.to_be_bytes())).collect();
        statement(1, Content::Vertex { parents: Vec::new(), batches, anchor: Digest::of(anchor) })
    };
    let proof = |second| json!({"offence": "equivocation", "statements": [vertex("a", 0), second]});
    let hash = portal.slash(&proof(vertex("b", 0)));
    for count in [300, 200] {
        assert_eq!(portal.post("/evidence", &proof(vertex("c", count))).body["reason"], "duplicate");
    }
    assert_eq!(portal.case(&hash)["aliases"].as_array().unwrap().len(), 1);
}
