//! The slashing callback of an embedded portal.

use std::error::Error;
use std::sync::atomic::{AtomicUsize, Ordering};

use slashgate::{SlashReceipt, SlashingCallback};
use tokio::sync::mpsc;

use crate::support::*;

/// It fails, then panics, then works.
struct FlakyCallback {
    calls: AtomicUsize,
    heard: mpsc::UnboundedSender<SlashReceipt>,
}

impl SlashingCallback for FlakyCallback {
    async fn on_slash(&self, receipt: SlashReceipt) -> Result<(), Box<dyn Error + Send + Sync>> {
        self.heard.send(receipt)?;
        match self.calls.fetch_add(1, Ordering::SeqCst) {
            0 => Err("the staking layer is away".into()),
            1 => panic!("the staking layer has a bug"),
            _ => Ok(()),
        }
    }
}

/// Embeds a portal on the database of a stopped one, and returns the receipts of the next `calls` calls.
fn receive(stopped: &Portal, calls_before: usize, calls: usize) -> Vec<Value> {
    let (heard, mut receipts) = mpsc::unbounded_channel();
    let builder = slashgate::Portal::builder(stopped.folder.path().join("network.toml"), &stopped.database).unwrap();
    let builder = (builder.listen("127.0.0.1:0").sandbox_clock(at(0).parse().unwrap()))
        .slashing_callback(FlakyCallback { calls: calls_before.into(), heard });
    let mut all = Vec::new();
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let enough = tokio::time::timeout(std::time::Duration::from_secs(120), async {
            while all.len() < calls {
                all.push(json!(receipts.recv().await));
            }
        });
        builder.start().await.unwrap().serve(async { enough.await.unwrap() }).await;
    });
    all
}

fn settle(portal: &mut Portal, offenders: &[&str]) -> Vec<Value> {
    portal.restart();
    for id in offenders {
        portal.slash(&double_vote(id, 1));
    }
    let voided = portal.slash(&double_vote(offenders[0], 2));
    portal.govern("void", json!({"evidence": [voided], "reason": "a test"})).executed();
    portal.advance(DAY);
    let events = portal.walk("/events").into_iter().filter(|event| event["type"] == "case.finalized");
    let receipts = events.map(|event| event["data"].clone()).collect();
    portal.kill();
    receipts
}

#[test]
fn the_callback_hears_of_every_settled_slash_in_order_through_errors_panics_and_restarts() {
    let mut portal = Portal::stopped(Setup::default());
    let receipts = settle(&mut portal, &["v1", "v0"]);
    assert_eq!(receive(&portal, 0, 4), [0, 0, 0, 1].map(|index| receipts[index].clone()));
    let receipts = settle(&mut portal, &["v2", "v3"]);
    assert_eq!(receive(&portal, 2, 2), receipts[2..]);
}

#[test]
fn an_embedded_portal_can_be_spawned() {
    let portal = Portal::stopped(Setup::default());
    let file = portal.folder.path().join("network.toml");
    std::fs::write(&file, portal.setup.network_file()).unwrap();
    let builder = slashgate::Portal::builder(file, &portal.database).unwrap().listen("127.0.0.1:0");
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let embedded = runtime.block_on(runtime.spawn(builder.start())).unwrap().unwrap();
    let url = format!("http://{}/readyz", embedded.address());
    let (stop, stopped) = tokio::sync::oneshot::channel();
    let served = runtime.spawn(embedded.serve(async { stopped.await.unwrap() }));
    assert_eq!(request("GET", &url, &[], &[]).unwrap().status, 200);
    stop.send(()).unwrap();
    runtime.block_on(served).unwrap();
}
