//! The start, and the states that are not a node's.

use super::*;
use crate::simulation::key;

#[tokio::test(flavor = "multi_thread")]
async fn a_halt_is_told_from_a_node_that_is_down_and_ends_with_the_next_block() {
    let mock = MockNode::of(&chain_of_four(3)).await;
    let portal = Setup::new(&chain_of_four(3), &[&mock]).await.start().await;
    portal.reach(3).await;
    portal.state("following").await;
    portal.advance(60).await;
    assert_says(&portal.state("halted").await["detail"], "no block since 3");
    let metrics = portal.text("/metrics").await;
    for line in
        [r#"chain_state{state="halted"} 1"#, r#"chain_node_state{node="node-1",state="ok"} 1"#, "chain_height 3"]
    {
        assert!(metrics.contains(&format!("slashgate_{line}\n")), "{line} is not in {metrics}");
    }

    mock.behave(|_, _| Reply::Http(502, String::new()));
    portal.state("unreachable").await;
    mock.node.mine(Plan::default());
    mock.recover();
    portal.reach(4).await;
    portal.state("following").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_case_settles_during_a_halt_also_after_a_restart() {
    let chain = chain_of_four(5);
    let mock = MockNode::of(&chain).await;
    let portal = Setup::new(&chain, &[&mock]).await.start().await;
    portal.reach(5).await;
    mock.behave(|_, _| Reply::Http(502, String::new()));
    let portal = portal.stop().await.start().await;
    portal.post("/evidence", chain.duplicate_vote("v0", 4)).await;
    portal.advance(2 * DAY).await;
    portal.until("/evidence", |cases| cases["items"][0]["state"] == "slashed_finalized").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_header_waits_until_its_time_has_come() {
    let mut chain = chain_of_four(3);
    chain.mine(Plan::default().after(2 * HOUR * 1000));
    let mock = MockNode::of(&chain).await;
    let portal = Setup::new(&chain, &[&mock]).await.start().await;
    let seen = portal.until("/chain", |chain| chain["detail"].as_str().is_some_and(|it| it.contains("clock"))).await;
    assert_eq!((&seen["state"], &seen["height"]), (&json!("catching_up"), &json!("3")));
    portal.advance(2 * HOUR).await;
    portal.reach(4).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_node_without_the_newest_blocks_is_behind() {
    let mocks = [MockNode::of(&chain_of_four(9)).await, MockNode::of(&chain_of_four(3)).await];
    let portal = Setup::new(&chain_of_four(9), &[&mocks[0], &mocks[1]]).await.start().await;
    let seen = portal.until("/chain", |chain| chain["nodes"][1]["state"] == "behind").await;
    assert_eq!((&seen["nodes"][0]["state"], &seen["nodes"][1]["height"]), (&json!("ok"), &json!("3")));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_start_that_cannot_follow_says_what_to_do() {
    let mock = MockNode::of(&chain_of_four(1)).await;
    type Change = fn(&mut Setup);
    let changes: [(Change, &str); 4] = [
        (|setup| drop(setup.network.as_object_mut().unwrap().remove("trusted_hash")), "trust_header"),
        (|setup| setup.nodes.push(setup.nodes[0].clone()), "node-2 has the same URL as node-1"),
        (|setup| setup.nodes[0] = setup.nodes[0].replace("http", "ws"), "the URL of node-1 is not valid"),
        (|setup| setup.observer_key = Some(key("stranger")), "set_observers"),
    ];
    for (change, remedy) in changes {
        let mut setup = Setup::new(&chain_of_four(1), &[&mock]).await;
        change(&mut setup);
        let error = setup.try_start().await.err().unwrap().to_string();
        assert!(error.contains(remedy) && !error.contains(mock_node::TOKEN), "{error}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_portal_that_no_longer_follows_has_no_chain() {
    let mock = MockNode::of(&chain_of_four(2)).await;
    let portal = Setup::new(&chain_of_four(2), &[&mock]).await.start().await;
    portal.reach(2).await;
    let portal = Setup { nodes: Vec::new(), ..portal.stop().await }.start().await;
    assert_eq!(portal.get("/chain").await["code"], "not_found");
    assert!(!portal.text("/metrics").await.contains("slashgate_chain_state"));
}
