//! What the follower brings: evidence, votes, uptime, downtime reports, names and the relay.

use super::*;
use crate::follow::Relay;
use crate::formats::cometbft::VoteType;
use crate::simulation::{block_id, key};
use crate::types::Position;
use crate::views::chain::{CaseOnChain, case_on_chain};

fn chain_of_ten() -> Chain {
    Chain::new("test", &(0..10).map(|index| (format!("v{index}"), 10_000)).collect::<Vec<_>>(), at(0))
}

/// Each report's first and last position, oldest first.
async fn reports(portal: &RunningPortal) -> Vec<(u64, u64)> {
    let cases = portal.snapshot().await.cases(&Default::default(), None, 100).await.unwrap();
    cases.iter().rev().map(|case| (case.from_position.unwrap().0, case.position.0)).collect()
}

async fn newest_case_on_chain(portal: &RunningPortal) -> CaseOnChain {
    let mut snapshot = portal.snapshot().await;
    let case = snapshot.cases(&Default::default(), None, 1).await.unwrap().remove(0);
    case_on_chain(&mut snapshot, &case).await.unwrap().unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_light_client_attack_in_a_block_convicts_those_who_signed_both() {
    let mut chain = chain_of_four(3);
    let mut other = chain.clone();
    chain.mine(Plan::default().absent("v3"));
    other.mine(Plan::default().transaction("other").absent("v2"));
    chain.mine(Plan::default().evidence(chain.light_client_attack(&other, 4)));
    let mock = MockNode::of(&chain).await;
    let portal = Setup::new(&chain, &[&mock]).await.start().await;
    portal.reach(5).await;
    assert_eq!(portal.accused().await, ids(["v0", "v1"]));
}

#[tokio::test(flavor = "multi_thread")]
async fn no_node_hides_evidence_behind_an_item_of_unknown_kind() {
    let mut chain = chain_of_four(3);
    let unknown = json!({"type": "other/Evidence", "value": {}});
    let evidence = [chain.duplicate_vote("v0", 2), chain.duplicate_vote("v1", 2)];
    let mocks = [MockNode::of(&chain).await, MockNode::of(&chain).await];
    let portal = Setup::new(&chain, &[&mocks[0], &mocks[1]]).await.start().await;
    chain.mine(Plan { evidence: vec![unknown.clone(), evidence[0].clone(), evidence[1].clone()], ..Plan::default() });
    for (mock, shown) in mocks.iter().zip(evidence) {
        let list = json!([unknown, shown]);
        mock.tamper("block", move |result| result["block"]["evidence"]["evidence"] = list.clone());
    }
    mocks[0].serve(&chain);
    portal.reach(4).await;
    assert_eq!(portal.accused().await, ids(["v0"]));
    mocks[1].serve(&chain);
    eventually(async || portal.accused().await == ids(["v0", "v1"])).await;

    let both_at_once = Setup::new(&chain, &[&mocks[0], &mocks[1]]).await.start().await;
    eventually(async || both_at_once.accused().await == ids(["v0", "v1"])).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn votes_from_the_websockets_of_two_nodes_are_compared() {
    let chain = chain_of_four(3);
    let nodes = [Node::new(chain.clone()), Node::new(chain.clone())];
    let servers = [nodes[0].serve().await.unwrap(), nodes[1].serve().await.unwrap()];
    let urls = servers.iter().map(|server| server.url.clone()).collect();
    let portal = Setup { nodes: urls, ..Setup::new(&chain, &[]).await }.start().await;
    let has_case = |cases: &Value| {
        for (node, block) in nodes.iter().zip(["a", "b"]) {
            node.publish(chain.vote("v2", 3, VoteType::Prevote, Some(block_id(block))));
        }
        cases["items"][0].is_object()
    };
    portal.until("/evidence", has_case).await;
    assert_eq!(portal.accused().await, ids(["v2"]));
}

#[tokio::test(flavor = "multi_thread")]
async fn uptime_goes_on_across_a_span_and_a_time_outside_the_set() {
    let mut chain = Chain::new("test", &[("v0", 10_000), ("v1", 1)], at(0));
    let fast = || Plan::default().after(1000);
    chain.mine_many(4, fast().nil("v1"));
    chain.mine_many(1015, fast().power("v1", 0));
    chain.mine(fast().power("v1", 1));
    chain.mine_many(8, fast().absent("v1"));
    let mock = MockNode::of(&chain).await;
    let portal = Setup::new(&chain, &[&mock]).await.start().await;
    portal.reach(1029).await;
    assert_eq!([portal.uptime("v0").await, portal.uptime("v1").await], [[1028, 0, 0], [13, 7, 7]]);
    let series = format!("slashgate_validator_missed_in_a_row{{validator=\"{}\"}} 7\n", address("v1"));
    assert!(portal.text("/metrics").await.contains(&series));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_run_is_reported_for_each_epoch_and_outlasts_a_restart() {
    let mut chain = chain_of_ten();
    chain.mine_many(25, Plan::default().absent("v0"));
    let mock = MockNode::of(&chain).await;
    let mut setup = Setup::new(&chain, &[&mock]).await;
    setup.network["policy"]["epoch_seconds"] = 120.into();
    setup.observer_key = Some(key("observer"));
    let portal = setup.start().await;
    portal.reach(26).await;
    assert_eq!(reports(&portal).await, [(2, 20)]);

    let portal = portal.stop().await.start().await;
    chain.mine_many(19, Plan::default().absent("v0"));
    chain.mine_many(2, Plan::default());
    mock.serve(&chain);
    portal.reach(47).await;
    assert_eq!(reports(&portal).await, [(2, 20), (21, 40)], "heights 41 to 45 are too few");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_voided_report_is_not_made_again_when_its_blocks_are_read_again() {
    let mut chain = chain_of_ten();
    chain.mine_many(12, Plan::default().absent("v0"));
    chain.mine_many(2, Plan::default());
    let mock = MockNode::of(&chain).await;
    let portal = Setup { observer_key: Some(key("observer")), ..Setup::new(&chain, &[&mock]).await }.start().await;
    portal.reach(15).await;
    let case = &portal.get("/evidence").await["items"][0];
    portal.govern(json!({"type": "void", "evidence": [case["hash"]], "reason": "announced"})).await;
    portal.trust(&chain, 1).await;
    portal.reach(15).await;
    assert_eq!(reports(&portal).await, [(2, 13)]);
}

#[tokio::test(flavor = "multi_thread")]
async fn auto_unjail_ends_a_served_term() {
    for auto_unjail in [true, false] {
        let mut chain = chain_of_four(3);
        chain.mine(Plan::default().evidence(chain.duplicate_vote("v0", 2)));
        let mock = MockNode::of(&chain).await;
        let mut setup = Setup::new(&chain, &[&mock]).await;
        setup.network["policy"]["auto_unjail"] = auto_unjail.into();
        let portal = setup.start().await;
        portal.reach(4).await;
        let path = format!("/validators/{}", address("v0"));
        assert!(portal.get(&path).await["jail"].is_object());
        portal.advance(3 * DAY).await;
        assert_eq!(portal.get(&path).await["jail"].is_object(), !auto_unjail);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn names_come_from_the_staking_module() {
    let chain = Chain::new("test", &[("Ünïcode \u{202e}<b>\n", 10), ("secp-one", 10)], at(0));
    let mock = MockNode::of(&chain).await;
    let portal = Setup::new(&chain, &[&mock]).await.start().await;
    let names = portal.until("/chain/names", |names| names[address("secp-one")].is_object()).await;
    for (name, moniker) in [("Ünïcode \u{202e}<b>\n", "Ünïcode <b>"), ("secp-one", "secp-one")] {
        let found = &names[address(name)];
        assert_eq!(found["moniker"], moniker);
        assert_says(&found["operator"], "demovaloper1");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_frozen_case_is_relayed_at_once_with_the_true_powers_and_then_shows_as_committed() {
    let mut chain = chain_of_four(3);
    chain.mine(Plan::default().evidence(chain.duplicate_vote("v1", 2)));
    let mock = MockNode::of(&chain).await;
    let portal = Setup { relay: Some(Relay::AtOnce), ..Setup::new(&chain, &[&mock]).await }.start().await;
    portal.reach(4).await;
    let mut evidence = chain.duplicate_vote("v0", 3);
    evidence["value"]["ValidatorPower"] = "1".into();
    portal.post("/evidence", evidence).await;
    portal.until("/chain", |_| !mock.node.pending_evidence().is_empty()).await;
    assert!(!matches!(newest_case_on_chain(&portal).await, CaseOnChain::Committed(_)));

    portal.reach(mock.node.mine(Plan::default())).await;
    assert!(matches!(newest_case_on_chain(&portal).await, CaseOnChain::Committed(Position(5))));
    assert_eq!((portal.accused().await, mock.calls("broadcast_evidence")), (ids(["v0", "v1"]), 1));
}
