//! Peers that are slow, send nonsense or forge proofs.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use axum::body::{Body, Bytes};
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use slashgate::Digest;

use super::{await_offence, offences, polls, with_peer};
use crate::alerts::metric;
use crate::alerts::mock::Mock;
use crate::support::*;

fn case_entry(proof: Value) -> Value {
    json!({"type": "case.frozen", "data": {"hash": Digest::of(proof.to_string())}, "input": {"proof": proof}})
}

/// What a portal with these entries, none of them voided, would answer.
fn answer_from(journal: &[Value], uri: &Uri) -> Response {
    let Some(query) = uri.query() else { return json!({"state": "slashed_frozen"}).to_string().into_response() };
    let after = query.split('&').find_map(|pair| pair.strip_prefix("after=")).unwrap().parse().unwrap();
    let items = (1..).zip(journal).skip(after).map(|(seq, entry)| with(entry.clone(), json!({"seq": seq})));
    json!({"items": items.collect::<Vec<_>>(), "next": null}).to_string().into_response()
}

#[test]
fn only_true_proofs_count_and_only_for_what_they_prove() {
    let lie = json!({"hash": Digest::of("lie"), "validator_id": "v1", "amount": "10000", "amount_slashed": "10000"});
    let deposit = signed(&action("deposit", json!({"validator_id": "v1", "amount": "5"})), &["observer"]);
    let journal = [
        case_entry(proof(&vote("v1", 1, "a"), &vote_by("v2", "v1", 1, "b"))),
        case_entry(proof(&vote("v1", 1, "a"), &vote("v1", 1, "a"))),
        case_entry(json!([double_vote("v2", 1), double_vote("v3", 1)])),
        case_entry(json!("\u{1b}[2J")),
        json!({"type": "case.finalized", "data": lie}),
        json!({"type": "action.executed", "data": lie, "input": {"action": deposit}}),
        json!({"type": "from.a.later.release", "data": 7}),
        with(case_entry(double_vote("v0", 1)), json!({"data": lie})),
    ];
    let peer = Mock::start(move |uri, _, _| Some(answer_from(&journal, &uri)));
    let portal = with_peer(&peer.url).start();
    eventually("the page is done", || polls(&portal, "ok") > 0.0);
    assert_eq!(offences(&portal), ["v0@1"]);
    assert_eq!((portal.balances("v0"), portal.balances("v1")), ((9000, 1000), (10_000, 0)));
    assert_eq!(metric(&portal, r#"proofs_total{source="peer",outcome="sig_b_invalid"}"#), Some(1.0));
    assert!(!portal.log().contains('\u{1b}'));
}

#[test]
fn nonsense_moves_no_cursor_so_a_peer_that_recovers_is_read_in_full() {
    fn page(items: Value) -> Response {
        json!({"items": items, "next": "more"}).to_string().into_response()
    }
    type Reply = fn() -> Response;
    let nonsense: [(&str, Reply); 9] = [
        ("expected value", || "<html>".into_response()),
        ("it answered 500", || StatusCode::INTERNAL_SERVER_ERROR.into_response()),
        ("redirects are not followed", || (StatusCode::FOUND, [("location", "/events")]).into_response()),
        ("entry 18446744073709551615 stands where entry 1", || page(json!([{"seq": u64::MAX}]))),
        ("entry 1 stands where entry 2", || page(json!([{"seq": 1}, {"seq": 1}]))),
        ("invalid value: integer `-1`", || page(json!([{"seq": -1}]))),
        ("at most 500 events", || page((1..2000).map(|seq| json!({"seq": seq})).collect())),
        ("EOF while parsing", || format!(r#"{{"items": {}"#, "[".repeat(100_000)).into_response()),
        ("its answer is over", || {
            let spaces = Ok::<_, Infallible>(Bytes::from(vec![b' '; 1 << 16]));
            Body::from_stream(futures_util::stream::repeat(spaces)).into_response()
        }),
    ];
    let has_recovered = Arc::new(AtomicBool::new(false));
    let mut setup = Setup::default();
    let mut peers = Vec::new();
    for (round, (_, answer)) in (0..).zip(nonsense) {
        let has_recovered = has_recovered.clone();
        let journal = [case_entry(double_vote("v0", round))];
        let peer = Mock::start(move |uri, _, _| {
            Some(if has_recovered.load(Ordering::SeqCst) { answer_from(&journal, &uri) } else { answer() })
        });
        setup = setup.flags(&["--peer", &peer.url]);
        peers.push(peer);
    }
    let portal = setup.start();
    for (cause, _) in nonsense {
        eventually(&format!("the log says {cause}"), || portal.log().contains(cause));
    }
    assert_eq!(portal.walk("/evidence"), [] as [Value; 0]);
    has_recovered.store(true, Ordering::SeqCst);
    eventually("every proof arrives", || offences(&portal).len() == nonsense.len());
}

#[test]
fn a_proof_waits_while_the_peer_cannot_say_whether_it_is_voided() {
    let can_say = Arc::new(AtomicBool::new(false));
    let journal = [case_entry(double_vote("v0", 1))];
    let is_well = can_say.clone();
    let peer = Mock::start(move |uri, _, _| {
        let is_answered = uri.path() == "/events" || is_well.load(Ordering::SeqCst);
        Some(if is_answered { answer_from(&journal, &uri) } else { StatusCode::NOT_FOUND.into_response() })
    });
    let portal = with_peer(&peer.url).start();
    eventually("a poll has failed", || polls(&portal, "failed") > 0.0);
    assert!(offences(&portal).is_empty());
    can_say.store(true, Ordering::SeqCst);
    await_offence(&portal, "v0@1");
}

#[cfg(unix)]
#[test]
fn a_peer_that_hangs_holds_up_no_other_and_no_shutdown() {
    let hanging = Mock::start(|_, _, _| None);
    let honest = Setup::default().start();
    honest.slash(&double_vote("v0", 1));
    let mut portal = with_peer(&hanging.url).flags(&["--peer", &honest.url]).start();
    await_offence(&portal, "v0@1");
    crate::alerts::terminate(&mut portal);
}
