//! Two valid blocks at one height.

use super::*;

/// Two chains of 20 blocks that part at height 7, where `v0` and `v1` sign both.
fn sides() -> [Chain; 2] {
    [("left", "v3"), ("right", "v2")].map(|(side, absent)| {
        let mut chain = chain_of_four(6);
        chain.mine_many(14, Plan::default().transaction(side).absent(absent));
        chain
    })
}

#[tokio::test(flavor = "multi_thread")]
async fn a_fork_that_is_found_after_a_restart_outlasts_the_next_until_a_root() {
    let [mut left, right] = sides();
    let mock = MockNode::of(&left).await;
    let portal = Setup::new(&left, &[&mock]).await.start().await;
    portal.reach(20).await;
    assert_eq!(portal.uptime("v3").await, [19, 13, 13]);
    let setup = portal.stop().await;
    mock.serve(&right);
    let portal = setup.start().await;
    let seen = portal.state("forked").await;
    for part in ["height 7 ", &hash_at(&left, 7), &hash_at(&right, 7), "trust_header"] {
        assert_says(&seen["detail"], part);
    }
    assert_eq!(portal.accused().await, ids(["v0", "v1"]));

    let setup = portal.stop().await;
    left.mine_many(3, Plan::default());
    mock.serve(&left);
    let polls = mock.calls("status");
    let portal = setup.start().await;
    let seen = portal.until("/chain", |_| mock.calls("status") > polls + 1).await;
    assert_eq!((&seen["state"], &seen["height"]), (&json!("forked"), &json!("20")));

    portal.trust(&right, 7).await;
    portal.until("/chain", |chain| chain["nodes"][0]["state"] == "faulty").await;
    mock.serve(&right);
    portal.reach(20).await;
    assert_eq!([portal.uptime("v3").await, portal.uptime("v2").await], [[19, 0, 0], [19, 13, 13]]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_fork_at_the_last_block_of_a_halted_chain_convicts() {
    let [left, right] = [("left", "v3"), ("right", "v2")].map(|(side, absent)| {
        let mut chain = chain_of_four(3);
        chain.mine(Plan::default().transaction(side).absent(absent));
        chain
    });
    let mocks = [MockNode::of(&left).await, MockNode::of(&right).await];
    let portal = Setup::new(&left, &[&mocks[0], &mocks[1]]).await.start().await;
    portal.state("forked").await;
    assert_eq!(portal.accused().await, ids(["v0", "v1"]));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_fork_in_two_rounds_convicts_nobody() {
    let mut other = chain_of_four(3);
    other.mine(Plan { round: 1, ..Plan::default().transaction("other") });
    let mocks = [MockNode::of(&chain_of_four(4)).await, MockNode::of(&other).await];
    let portal = Setup::new(&other, &[&mocks[0], &mocks[1]]).await.start().await;
    portal.state("forked").await;
    assert_eq!(portal.accused().await, ids([]));
}

#[tokio::test(flavor = "multi_thread")]
async fn another_block_that_too_few_signed_is_no_fork() {
    let mut forged = chain_of_four(3);
    forged.mine_many(3, Plan::default().transaction("forged").absent("v2").absent("v3"));
    let honest = MockNode::of(&chain_of_four(8)).await;
    let liar = MockNode::of(&chain_of_four(3)).await;
    let portal = Setup::new(&forged, &[&honest, &liar]).await.start().await;
    portal.reach(8).await;
    liar.serve(&forged);
    let seen = portal.until("/chain", |chain| chain["nodes"][1]["state"] == "faulty").await;
    assert_says(&seen["nodes"][1]["detail"], "its block 4 fails verification");
    assert_eq!(seen["state"], "following");
}
