//! A bad node harms nothing, and the state names the cause.

use super::mock_node::TOKEN;
use super::*;

/// Follows a chain through one node that answers `method` badly, checks what `/chain` says, and lets the node recover.
async fn check_bad_answer(method: &'static str, reply: fn() -> Reply, state: &str, cause: &str) {
    let chain = chain_of_four(5);
    let mock = MockNode::of(&chain).await;
    mock.behave(move |called, answer| if called == method { reply() } else { Reply::Rpc(answer) });
    let portal = Setup::new(&chain, &[&mock]).await.start().await;
    let seen = portal.state("unreachable").await;
    assert_eq!((&seen["nodes"][0]["state"], &seen["height"]), (&json!(state), &Value::Null));
    assert_says(&seen["detail"], cause);
    assert!(!seen.to_string().contains(TOKEN) && !seen.to_string().contains("127.0.0.1"), "{seen}");
    assert_eq!(portal.text("/readyz").await, "ready\n");

    mock.recover();
    portal.reach(5).await;
    assert_eq!(portal.state("following").await["nodes"][0]["state"], "ok");
}

#[tokio::test(flavor = "multi_thread")]
async fn each_kind_of_bad_answer_is_named_and_forgiven() {
    let quoting = || Reply::Rpc(Err(format!("no such key: {TOKEN}")));
    let other_chain =
        || Reply::Rpc(Ok(json!({"node_info": {"network": "b"}, "sync_info": {"latest_block_height": "9"}})));
    tokio::join!(
        check_bad_answer("status", || Reply::Http(502, "<html>".into()), "unreachable", "HTTP 502"),
        check_bad_answer("status", || Reply::Http(200, "<html>".into()), "unreachable", "not JSON-RPC"),
        check_bad_answer("status", || Reply::Http(429, String::new()), "unreachable", "limits the rate"),
        check_bad_answer("status", quoting, "unreachable", "no such key"),
        check_bad_answer("status", other_chain, "faulty", "another chain"),
        check_bad_answer("commit", || Reply::Endless(r#"{"result": "#), "unreachable", "is over"),
        check_bad_answer("commit", || Reply::Rpc(Ok(json!({"signed_header": 7}))), "faulty", "signed_header"),
        check_bad_answer("validators", || Reply::Rpc(Ok(json!({"validators": [], "total": "4"}))), "faulty", "0 valid"),
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_node_that_hangs_does_not_hold_up_another() {
    let chain = chain_of_four(40);
    let slow = MockNode::of(&chain).await;
    let late = MockNode::of(&chain_of_four(1)).await;
    let portal = Setup::new(&chain, &[&late]).await.start().await;
    portal.reach(1).await;
    let mut setup = portal.stop().await;
    slow.behave(|method, answer| match method {
        "commit" => Reply::Late(Duration::from_secs(9), answer),
        _ => Reply::Rpc(answer),
    });
    setup.nodes.insert(0, slow.url.clone());
    let portal = setup.start().await;
    portal.until("/chain", |_| slow.calls("commit") > 1).await;
    late.serve(&chain);
    portal.reach(40).await;
    assert!(late.calls("commit") >= 40, "the slow node served some of the blocks");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_node_that_limits_the_rate_is_read_all_the_same() {
    let chain = chain_of_four(20);
    let mock = MockNode::of(&chain).await;
    let mut calls = 0;
    mock.behave(move |_, answer| {
        calls += 1;
        if calls % 3 == 0 { Reply::Http(429, String::new()) } else { Reply::Rpc(answer) }
    });
    Setup::new(&chain, &[&mock]).await.start().await.reach(20).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_pruned_node_is_named_and_a_root_skips_what_it_lacks() {
    let chain = chain_of_four(12);
    let mock = MockNode::of(&chain).await;
    mock.node.chain().prune(8);
    let portal = Setup::new(&chain, &[&mock]).await.start().await;
    assert_says(&portal.state("unreachable").await["detail"], "its lowest is 8");
    portal.trust(&chain, 8).await;
    portal.reach(12).await;
    assert_eq!(portal.uptime("v0").await, [4, 0, 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_restart_needs_no_block_that_was_read() {
    let mut chain = chain_of_four(6);
    let mock = MockNode::of(&chain).await;
    let portal = Setup::new(&chain, &[&mock]).await.start().await;
    portal.reach(6).await;
    let setup = portal.stop().await;
    chain.mine_many(3, Plan::default());
    chain.prune(7);
    mock.serve(&chain);
    let portal = setup.start().await;
    portal.reach(9).await;
    assert_eq!(portal.uptime("v0").await, [8, 0, 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_node_stays_faulty_until_it_serves_truly_what_it_falsified() {
    let mut chain = chain_of_four(3);
    let liar = MockNode::of(&chain).await;
    let honest = MockNode::of(&chain).await;
    let portal = Setup::new(&chain, &[&liar, &honest]).await.start().await;
    portal.reach(3).await;
    chain.mine(Plan::default().evidence(chain.duplicate_vote("v0", 2)));
    liar.tamper("block", |result| result["block"]["evidence"]["evidence"] = json!([]));
    liar.serve(&chain);
    let seen = portal.until("/chain", |chain| chain["nodes"][0]["state"] == "faulty").await;
    assert_says(&seen["nodes"][0]["detail"], "evidence does not have the hash");

    honest.serve(&chain);
    portal.reach(4).await;
    assert_eq!(portal.accused().await, ids(["v0"]));
    let asked = liar.calls("block");
    assert_eq!(portal.until("/chain", |_| liar.calls("block") > asked + 1).await["nodes"][0]["state"], "faulty");
    liar.recover();
    portal.until("/chain", |chain| chain["nodes"][0]["state"] == "ok").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn sets_are_fetched_when_they_change_and_blocks_when_they_hold_evidence() {
    let mut chain = chain_of_four(30);
    chain.mine_many(30, Plan::default().power("v0", 20_000));
    let transaction = "x".repeat(6 << 20);
    chain.mine(Plan::default().transaction(&transaction).evidence(chain.duplicate_vote("v1", 5)));
    let mock = MockNode::of(&chain).await;
    let portal = Setup::new(&chain, &[&mock]).await.start().await;
    portal.reach(61).await;
    assert_eq!((mock.calls("validators"), mock.calls("block")), (2, 1));
    assert_eq!(portal.accused().await, ids(["v1"]));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_cached_commit_that_lacks_a_signature_counts_no_miss() {
    let chain = chain_of_four(6);
    let mock = MockNode::of(&chain).await;
    mock.tamper("commit", |result| result["signed_header"]["commit"]["signatures"][3] = json!({"block_id_flag": 1}));
    let portal = Setup::new(&chain, &[&mock]).await.start().await;
    portal.reach(6).await;
    for name in ["v0", "v1", "v2", "v3"] {
        assert_eq!(portal.uptime(name).await, [5, 0, 0]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_pinned_commit_with_another_round_is_refused() {
    let chain = chain_of_four(4);
    let mock = MockNode::of(&chain).await;
    // The root's own commit is read only as the last commit of the block after it, whose hash leaves the round out.
    mock.tamper("commit", |result| {
        let commit = &mut result["signed_header"]["commit"];
        commit["round"] = u32::from(commit["height"] == "1").into();
    });
    let portal = Setup::new(&chain, &[&mock]).await.start().await;
    let seen = portal.state("unreachable").await;
    assert_eq!((&seen["nodes"][0]["state"], &seen["height"]), (&json!("faulty"), &json!("1")));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_node_that_claims_blocks_and_never_serves_them_hides_no_halt() {
    let honest = MockNode::of(&chain_of_four(3)).await;
    let boaster = MockNode::of(&chain_of_four(3)).await;
    boaster.behave(|method, mut answer| {
        if let Some(latest) = answer.as_mut().ok().and_then(|it| it.pointer_mut("/sync_info/latest_block_height")) {
            *latest = "1000000".into();
        }
        if method == "commit" && answer.is_err() { Reply::Late(TIMEOUT, answer) } else { Reply::Rpc(answer) }
    });
    let portal = Setup::new(&chain_of_four(3), &[&boaster, &honest]).await.start().await;
    let is_settled = |chain: &Value| chain["height"] == "3" && chain["nodes"][1]["height"] == "3";
    assert_eq!(portal.until("/chain", is_settled).await["state"], "following");
    portal.advance(60).await;
    portal.state("halted").await;
}
