//! An outsider's audit verifies the journalled headers again.

use std::sync::Arc;

use axum::Router;
use axum::extract::Query;
use axum::routing::get;
use tokio::net::TcpListener;

use super::*;
use crate::formats::cometbft::{Header, LightBlock};
use crate::journal::audit::{Audit, SampleSize};
use crate::journal::{AuditError, base64};
use crate::simulation::key;
use crate::store::tree::Frontier;

/// Audits the journal at `url`. Returns the entry that the audit finds wrong, and why.
async fn audit(portal: &RunningPortal, url: &str) -> Option<(u64, String)> {
    let folder = tempfile::tempdir().unwrap();
    let audit = Audit {
        client: portal.client.clone(),
        url: url.parse().unwrap(),
        books: folder.path().join("books.db"),
        key: None,
        genesis: None,
        memory: None,
        clock_tolerance_seconds: 0,
        sample: SampleSize::All,
    };
    match tokio::task::spawn_blocking(|| audit.run(&|_, _| ())).await.unwrap() {
        Ok(_) => None,
        Err(AuditError::Wrong(finding)) => Some((finding.entry.unwrap(), finding.detail)),
        Err(AuditError::Failed(failure)) => panic!("{failure}"),
    }
}

/// Serves `leaves` as a journal, under a checkpoint that the portal's own key has signed.
async fn serve_journal(portal: &RunningPortal, leaves: Vec<String>) -> String {
    let verifier = portal.text("/log/key").await;
    let [name, id, _] = verifier.splitn(3, '+').collect::<Vec<_>>()[..] else { panic!("{verifier}") };
    let mut tree = Frontier::default();
    for (seq, leaf) in (1..).zip(&leaves) {
        tree.push(seq, leaf.as_bytes());
    }
    let body = format!("{name}\n{}\n{}\n", leaves.len(), base64(tree.root().0));
    let signature = [const_hex::decode(id).unwrap(), key("log").sign(body.as_bytes()).into()].concat();
    let checkpoint = format!("{body}\n— {name} {}\n", base64(signature));
    let leaves = Arc::new(leaves);
    let entries = async move |Query(query): Query<Value>| {
        let number = |name: &str| query[name].as_str().unwrap().parse().unwrap();
        let items = leaves.iter().enumerate().skip(number("from")).take(number("limit"));
        let items: Vec<_> = items.map(|(index, leaf)| json!({"index": index, "leaf": base64(leaf)})).collect();
        axum::Json(json!({"items": items, "next": null}))
    };
    let router = Router::new()
        .route("/log/key", get(verifier.clone()))
        .route("/log/checkpoint", get(checkpoint))
        .route("/log/entries", get(entries));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, router).into_future());
    url
}

#[tokio::test(flavor = "multi_thread")]
async fn a_forged_header_is_found_in_a_history_that_was_signed_afresh() {
    let mut chain = chain_of_four(3);
    let mut lie = chain.clone();
    chain.mine_many(4, Plan::default().power("v0", 20_000));
    lie.mine_many(4, Plan::default().power("intruder", 1_000_000));
    let mock = MockNode::of(&chain).await;
    let portal = Setup::new(&chain, &[&mock]).await.start().await;
    portal.reach(7).await;
    assert_eq!(audit(&portal, &portal.url).await, None);

    let entries = portal.snapshot().await.entries(0, None, 100).await.unwrap();
    let mut leaves: Vec<_> = entries.into_iter().map(|entry| entry.leaf).collect();
    leaves.truncate(leaves.iter().rposition(|leaf| leaf.contains("chain.header")).unwrap() + 1);
    let real = &chain.block(5).light;
    let invented = &lie.block(5).light;
    let intruder_alone = ["v0", "v1", "v2", "v3"].into_iter().fold(Plan::default(), Plan::absent);
    let self_signed = lie.sign(&invented.header, &invented.validators, &intruder_alone);
    let altered = Header { app_hash: vec![1], ..real.header.clone() };
    let forgeries = [
        (LightBlock { header: altered, ..real.clone() }, "another block"),
        (LightBlock { commit: self_signed, ..invented.clone() }, "one third"),
    ];
    for (forged, reason) in forgeries {
        let input = |block: &LightBlock| {
            let changes = serde_json::to_string(&block.validators.changes_since(chain.validators(1))).unwrap();
            let commit = block.compact_commit().unwrap();
            [block.header.to_string(), block.header.hash().to_string(), changes, commit.to_string()]
        };
        let mut leaves = leaves.clone();
        let last = leaves.last_mut().unwrap();
        for (true_part, false_part) in input(real).iter().zip(input(&forged)) {
            assert!(last.contains(true_part), "{true_part} is not in {last}");
            *last = last.replace(true_part, &false_part);
        }
        let seq = leaves.len() as u64;
        let (entry, detail) = audit(&portal, &serve_journal(&portal, leaves).await).await.unwrap();
        assert_eq!(entry, seq);
        assert!(detail.contains("the header does not verify") && detail.contains(reason), "{detail}");
    }
}
