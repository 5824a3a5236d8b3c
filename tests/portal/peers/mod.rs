//! Portals that take proofs from one another.

mod hostile;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use axum::http::StatusCode;
use axum::response::IntoResponse;

use crate::alerts::mock::Mock;
use crate::alerts::{large_double_vote, metric, without_table};
use crate::support::*;

/// An address that lasts while the portals behind it come and go, each on a port of its own.
struct Proxy {
    mock: Mock,
    behind: Arc<Mutex<Option<String>>>,
}

impl Proxy {
    fn new() -> Self {
        let behind = Arc::<Mutex<Option<String>>>::default();
        let url = behind.clone();
        let mock = Mock::start(move |uri, _, _| {
            let url = url.lock().unwrap().clone();
            Some(match url.and_then(|url| request("GET", &format!("{url}{uri}"), &[], &[]).ok()) {
                Some(answer) => (StatusCode::from_u16(answer.status).unwrap(), answer.text).into_response(),
                None => StatusCode::BAD_GATEWAY.into_response(),
            })
        });
        Self { mock, behind }
    }

    fn forward_to(&self, portal: Option<&Portal>) {
        *self.behind.lock().unwrap() = portal.map(|portal| portal.url.clone());
    }
}

fn with_peer(url: &str) -> Setup {
    Setup::default().flags(&["--peer", url])
}

/// Each case's validator and position, oldest first.
fn offences(portal: &Portal) -> Vec<String> {
    let name = |case: &Value| format!("{}@{}", case["validator_id"].as_str().unwrap(), amount(&case["position"]));
    portal.walk("/evidence").iter().rev().map(name).collect()
}

#[track_caller]
fn await_offence(portal: &Portal, offence: &str) {
    eventually(&format!("{offence} arrives"), || offences(portal).iter().any(|it| it == offence));
}

fn polls(portal: &Portal, outcome: &str) -> f64 {
    metric(portal, &format!(r#"outbound_attempts_total{{target="peer-1",outcome="{outcome}"}}"#)).unwrap_or(0.0)
}

#[test]
fn a_ring_with_one_portal_down_for_a_while_ends_with_each_offence_slashed_once() {
    let proxies = [(); 3].map(|()| Proxy::new());
    let mut ring = [2, 0, 1].map(|previous| with_peer(&proxies[previous].mock.url).start());
    proxies.iter().zip(&ring).for_each(|(proxy, portal)| proxy.forward_to(Some(portal)));
    let first = ring[0].slash(&reported_by("watch-1", double_vote("v0", 1)));
    await_offence(&ring[1], "v0@1");

    proxies[1].forward_to(None);
    ring[1].kill();
    ring[0].slash(&double_vote("v1", 1));
    ring[2].slash(&proof(&vote("v1", 1, "c"), &vote("v1", 1, "a")));
    ring[2].slash(&double_vote("v2", 1));
    await_offence(&ring[0], "v2@1");
    ring[1].restart();
    proxies[1].forward_to(Some(&ring[1]));
    ring[1].slash(&double_vote("v3", 1));

    for portal in &ring {
        eventually("the union is complete", || offences(portal).len() >= 4);
    }
    for portal in &ring {
        portal.advance(DAY);
        let mut offences = offences(portal);
        offences.sort();
        assert_eq!(offences, ["v0@1", "v1@1", "v2@1", "v3@1"]);
        assert_eq!(["v0", "v1", "v2", "v3"].map(|id| portal.balances(id)), [(8000, 0); 4]);
        assert_eq!(portal.case(&first)["reporter"], "watch-1");
    }
}

#[test]
fn a_proof_that_the_peer_has_voided_is_passed_over_however_long_after() {
    let peer = Setup::default().validators(40, 10_000).start();
    let voided = peer.slash(&double_vote("v0", 1));
    assert_eq!(peer.post("/evidence", &proof(&vote("v0", 1, "c"), &vote("v0", 1, "d"))).status, 200);
    let proofs: Vec<_> = (0..520).map(|index| double_vote(&format!("v{}", 1 + index % 39), index / 39)).collect();
    peer.post("/evidence/batch", &json!(proofs));
    peer.govern("void", json!({"evidence": [voided], "reason": "a test"})).executed();
    peer.slash(&double_vote("v1", 99));

    let portal = with_peer(&peer.url).validators(40, 10_000).start();
    await_offence(&portal, "v1@99");
    assert_eq!(offences(&portal), offences(&peer)[1..]);
}

#[test]
fn proofs_that_come_too_soon_wait_across_a_restart_and_hold_up_no_others() {
    let peer = Setup::default().validators(6, 10_000).start();
    peer.advance(2 * DAY);
    let late = 2 * DAY / ROUND;
    peer.slash(&double_vote("v0", late));
    peer.slash(&reported_by("watch-1", double_vote("v4", 1)));
    let voided_meanwhile = peer.slash(&double_vote("v1", late));
    peer.slash(&double_vote("v2", 1));

    let mut portal = with_peer(&peer.url).start();
    await_offence(&portal, "v2@1");
    eventually("the progress is stored", || polls(&portal, "ok") > 0.0);
    assert_eq!(offences(&portal), ["v2@1"]);
    portal.restart();

    let validator = json!({"validator": {"id": "v4", "key": public("v4"), "stake": "10000"}});
    portal.act(&["observer"], "register", validator).executed();
    await_offence(&portal, "v4@1");
    assert_eq!(portal.get("/reporters/watch-1")["cases"], 1);

    peer.govern("void", json!({"evidence": [voided_meanwhile], "reason": "a test"})).executed();
    portal.advance(2 * DAY);
    await_offence(&portal, &format!("v0@{late}"));
    peer.slash(&double_vote("v3", 1));
    await_offence(&portal, "v3@1");
    assert_eq!(offences(&portal).len(), 4);
}

#[test]
fn a_proof_that_failed_on_a_key_is_tried_again_when_the_key_changes_even_after_a_restart() {
    let peer = Setup::default().start();
    let rotation = json!({"validator_id": "v0", "key": public("next"), "from_position": 5});
    peer.govern("rotate_key", rotation.clone()).executed();
    peer.slash(&proof(&vote_by("next", "v0", 5, "a"), &vote_by("next", "v0", 5, "b")));
    let mut portal = with_peer(&peer.url).start();
    eventually("the progress is stored", || polls(&portal, "ok") > 0.0);
    portal.restart();
    let failures = || metric(&portal, r#"proofs_total{source="peer",outcome="sig_a_invalid"}"#);
    eventually("it has been tried once more", || failures().is_some());

    portal.advance(60);
    let polled = polls(&portal, "ok");
    eventually("two more polls are over", || polls(&portal, "ok") > polled + 1.0);
    assert_eq!(failures(), Some(1.0), "time alone is no reason to try a proof that may be forged");
    portal.govern("rotate_key", rotation).executed();
    await_offence(&portal, "v0@5");
}

#[test]
fn a_proof_that_wrong_marks_made_too_old_is_tried_again_when_they_change() {
    let late = Setup { clock: Some(at(30 * DAY)), ..Setup::default() };
    let mark = json!({"position": 10, "time": at(30 * DAY - HOUR)});
    let peer = late.clone().start();
    peer.act(&["observer"], "mark", mark.clone()).executed();
    let hash = peer.slash(&double_vote("v0", 11));
    let portal = late.flags(&["--peer", &peer.url]).start();
    await_offence(&portal, "v0@11");
    assert_eq!(portal.case(&hash)["not_enforced"], "expired");
    portal.act(&["observer"], "mark", mark).executed();
    eventually("it is enforced", || portal.case(&hash)["state"] == "slashed_frozen");
}

#[test]
fn nothing_is_skipped_while_this_portal_cannot_write() {
    let peer = Setup::default().start();
    let portal = with_peer(&peer.url).start();
    without_table(&portal, "score_changes", || {
        peer.slash(&double_vote("v0", 1));
        eventually("a poll has failed", || portal.log().contains("this portal cannot judge proofs now"));
    });
    await_offence(&portal, "v0@1");
}

#[test]
fn a_peer_whose_database_was_replaced_is_read_from_its_start() {
    let proxy = Proxy::new();
    let portal = with_peer(&proxy.mock.url).start();
    // The second journal is as long as the first. The third is so short that it answers `cursor_ahead`.
    for (id, rounds) in [("v0", 3), ("v1", 3), ("v2", 1)] {
        let peer = Setup::default().start();
        for round in 1..=rounds {
            peer.slash(&double_vote(id, round));
        }
        proxy.forward_to(Some(&peer));
        await_offence(&portal, &format!("{id}@{rounds}"));
        proxy.forward_to(None);
    }
    let offences: BTreeSet<_> = offences(&portal).into_iter().collect();
    assert_eq!(offences, ["v0@1", "v0@2", "v0@3", "v1@1", "v1@2", "v1@3", "v2@1"].map(String::from).into());
}

#[test]
fn an_entry_that_fills_a_page_is_no_obstacle() {
    let peer = Setup::default().start();
    peer.slash(&large_double_vote("v0", 1, 2200 << 10));
    peer.slash(&double_vote("v1", 1));
    let portal = with_peer(&format!("{}/", peer.url)).start();
    await_offence(&portal, "v1@1");
    assert_eq!(offences(&portal), ["v0@1", "v1@1"]);
}
