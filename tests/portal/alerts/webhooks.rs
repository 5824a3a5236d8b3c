//! Webhooks, as a receiver gets them.

use std::collections::HashSet;
use std::sync::atomic::{AtomicU16, Ordering};
use std::sync::{Arc, Mutex};

use axum::http::{HeaderMap, StatusCode};
use axum::response::IntoResponse;
use standardwebhooks::Webhook;

use super::mock::Mock;
use super::{large_double_vote, metric, terminate};
use crate::support::*;

const SECRET: &str = "whsec_c2xhc2hnYXRlIHRlc3RzIHNpZ24gd2l0aCB0aGlzISE=";
const HANG: u16 = 0;

#[derive(Clone)]
struct Attempt {
    path: String,
    headers: HeaderMap,
    text: String,
    status: u16,
}

struct Receiver {
    mock: Mock,
    status: Arc<AtomicU16>,
    attempts: Arc<Mutex<Vec<Attempt>>>,
}

impl Receiver {
    fn answering(status: u16) -> Self {
        let status = Arc::new(AtomicU16::new(status));
        let attempts = Arc::<Mutex<Vec<_>>>::default();
        let next_status = status.clone();
        let log = attempts.clone();
        let mock = Mock::start(move |uri, headers, text| {
            let status = next_status.load(Ordering::SeqCst);
            log.lock().unwrap().push(Attempt { path: uri.to_string(), headers, text, status });
            Some((StatusCode::from_u16(status).ok()?, [("location", "/elsewhere")]).into_response())
        });
        Self { mock, status, attempts }
    }

    fn answer(&self, status: u16) {
        self.status.store(status, Ordering::SeqCst);
    }

    fn named_in(&self, setup: Setup) -> Setup {
        with_secret(setup, SECRET).flags(&["--webhook", &format!("{}/hook?token=hunter2", self.mock.url)])
    }

    fn attempts(&self) -> Vec<Attempt> {
        self.attempts.lock().unwrap().clone()
    }

    /// The events that it has taken, repeats included. Every attempt must be signed.
    fn taken(&self) -> Vec<Value> {
        let attempts = self.attempts();
        for Attempt { headers, text, .. } in &attempts {
            Webhook::new(SECRET).unwrap().verify(text.as_bytes(), headers).unwrap();
            assert_eq!(headers["content-type"], "application/json");
        }
        attempts.iter().filter(|it| it.status / 100 == 2).map(|it| serde_json::from_str(&it.text).unwrap()).collect()
    }

    /// Waits until it has the portal's last event and that is stored, and gives the journal.
    fn catch_up(&self, portal: &Portal) -> Vec<Value> {
        eventually("nothing lags", || metric(portal, r#"webhook_lag_events{target="webhook-1"}"#) == Some(0.0));
        portal.walk("/events")
    }

    fn await_attempts(&self, more: usize) {
        let count = self.attempts().len() + more;
        eventually("the portal has tried", || self.attempts().len() >= count);
    }
}

fn with_secret(mut setup: Setup, secret: &str) -> Setup {
    setup.environment.push(("SLASHGATE_WEBHOOK_SECRET".into(), secret.into()));
    setup
}

fn without_repeats(events: Vec<Value>) -> Vec<Value> {
    let mut seen = HashSet::new();
    events.into_iter().filter(|event| seen.insert(event["seq"].as_u64())).collect()
}

#[test]
fn a_receiver_that_fails_across_a_restart_gets_every_event_in_order_and_signed() {
    let receiver = Receiver::answering(204);
    let mut portal = receiver.named_in(Setup::default()).start();
    portal.slash(&double_vote("v0", 1));
    receiver.catch_up(&portal);

    receiver.answer(500);
    portal.slash(&double_vote("v1", 1));
    receiver.await_attempts(2);
    portal.slash(&double_vote("v2", 1));
    portal.advance(HOUR);
    assert_eq!(metric(&portal, r#"webhook_lag_events{target="webhook-1"}"#), Some(2.0));
    assert_eq!(metric(&portal, r#"webhook_lag_seconds{target="webhook-1"}"#), Some(3600.0));
    portal.restart();
    portal.advance(DAY);
    receiver.await_attempts(1);
    receiver.answer(200);

    let journal = receiver.catch_up(&portal);
    assert_eq!(receiver.taken(), journal);
    assert_eq!(journal.iter().filter(|event| event["type"] == "case.finalized").count(), 3);
    let attempts = receiver.attempts();
    let ids: HashSet<_> = attempts.iter().map(|it| &it.headers["webhook-id"]).collect();
    let pairs: HashSet<_> = attempts.iter().map(|it| (&it.headers["webhook-id"], &it.text)).collect();
    assert_eq!((ids.len(), pairs.len()), (journal.len(), journal.len()), "one id for each event, on every retry");
}

#[test]
fn a_new_webhook_starts_where_the_journal_stood_even_if_the_portal_dies_at_once() {
    let receiver = Receiver::answering(503);
    let mut portal = Setup::default().start();
    portal.slash(&double_vote("v0", 1));
    let past = portal.walk("/events").len();
    portal.setup = receiver.named_in(Setup::default());
    portal.restart();
    portal.slash(&double_vote("v1", 1));

    portal.setup = Setup::default();
    portal.restart();
    portal.slash(&double_vote("v2", 1));
    receiver.answer(200);
    portal.setup = receiver.named_in(Setup::default());
    portal.restart();
    let journal = receiver.catch_up(&portal);
    assert_eq!(without_repeats(receiver.taken()), journal[past..]);
}

#[cfg(unix)]
#[test]
fn a_clean_stop_repeats_nothing() {
    let receiver = Receiver::answering(200);
    let mut portal = receiver.named_in(Setup::default()).start();
    let proofs: Vec<_> = (0..50).map(|round| double_vote("v0", round)).collect();
    portal.post("/evidence/batch", &json!(proofs));
    eventually("some have arrived", || receiver.attempts().len() > 10);
    terminate(&mut portal);
    portal.restart();
    let journal = receiver.catch_up(&portal);
    assert_eq!(receiver.taken(), journal);
}

#[cfg(unix)]
#[test]
fn a_receiver_that_hangs_holds_up_no_submission_no_other_webhook_and_no_shutdown() {
    let healthy = Receiver::answering(200);
    let hanging = Receiver::answering(HANG);
    let mut setup = with_secret(Setup::default(), SECRET);
    setup.environment.push(("SLASHGATE_WEBHOOK".into(), format!("{}, {}", healthy.mock.url, hanging.mock.url)));
    let mut portal = setup.start();
    eventually("it hangs", || !hanging.attempts().is_empty());
    portal.slash(&double_vote("v0", 1));
    let journal = healthy.catch_up(&portal);
    assert_eq!(healthy.taken(), journal);
    terminate(&mut portal);
}

#[test]
fn a_redirect_is_a_failure_and_the_url_stays_out_of_logs_and_metrics() {
    let receiver = Receiver::answering(307);
    let portal = receiver.named_in(Setup::default()).start();
    receiver.await_attempts(2);
    assert!(receiver.attempts().iter().all(|it| it.path == "/hook?token=hunter2" && it.text.contains("genesis")));
    let address = receiver.mock.url.replace("http://", "");
    drop(receiver);
    eventually("the connection fails", || portal.log().contains("error sending request"));
    let shown = portal.log() + &portal.call("GET", "/metrics", &[], &[]).text;
    assert!(shown.contains("redirects are not followed") && shown.contains(r#"target="webhook-1",outcome="failed""#));
    assert!(!shown.contains("hunter2") && !shown.contains(&address) && !shown.contains(&SECRET[6..]), "{shown}");
}

#[test]
fn networks_do_not_share_ids_and_each_secret_signs() {
    let newer = "whsec_YW5kIGxhdGVyIG9uIHRoZXkgc2lnbiB3aXRoIHRoaXM=";
    let second_event = |chain_id: &str| {
        let receiver = Receiver::answering(200);
        let setup = receiver.named_in(Setup::default().settings(json!({"chain_id": chain_id})));
        let portal = with_secret(setup, &format!("{SECRET} {newer}\n")).start();
        portal.slash(&double_vote("v0", 1));
        receiver.catch_up(&portal);
        assert_eq!(receiver.taken()[1]["seq"], 2);
        receiver.attempts().remove(1)
    };
    let ours = second_event("one");
    let theirs = second_event("another");
    assert_eq!(ours.text, theirs.text);
    assert_ne!(ours.headers["webhook-id"], theirs.headers["webhook-id"]);
    Webhook::new(newer).unwrap().verify(ours.text.as_bytes(), &ours.headers).unwrap();
}

#[test]
fn a_large_event_is_shortened_and_names_the_whole_one() {
    let receiver = Receiver::answering(200);
    let setup = Setup::default().validators(700, 10_000).flags(&["--public-url", "https://portal.example/slashing/"]);
    let portal = receiver.named_in(setup).start();
    let hash = portal.slash(&large_double_vote("v0", 1, 200_000));
    let journal = receiver.catch_up(&portal);
    assert!(receiver.attempts().iter().all(|it| it.text.len() < 64 << 10));
    let taken = receiver.taken();
    let shortened: Vec<_> = taken.iter().zip(&journal).filter(|(body, event)| body != event).collect();
    assert_eq!(shortened.iter().map(|(body, _)| &body["type"]).collect::<Vec<_>>(), ["genesis", "case.frozen"]);
    assert_eq!(shortened[1].0["data"]["hash"], hash);
    for (body, event) in shortened {
        let path = body["truncated"]["url"].as_str().unwrap().strip_prefix("https://portal.example/slashing").unwrap();
        assert_eq!(portal.get(path)["items"], json!([event]));
    }
}

#[test]
fn the_next_attempt_waits_as_long_as_retry_after_asks_but_at_most_an_hour() {
    let asking = |seconds| {
        Mock::start(move |_, _, _| Some((StatusCode::TOO_MANY_REQUESTS, [("retry-after", seconds)]).into_response()))
    };
    let mocks = ["300", "86400"].map(asking);
    let setup = with_secret(Setup::default(), SECRET).flags(&["--webhook", &mocks[0].url, "--webhook", &mocks[1].url]);
    let portal = setup.start();
    eventually("both have been tried", || portal.log().matches("did not take event 1").count() == 2);
    assert!(portal.log().contains("retry_in=300s") && portal.log().contains("retry_in=3600s"), "{}", portal.log());
}

#[test]
fn a_webhook_may_have_a_secret_of_its_own() {
    let own = "whsec_YW5kIGxhdGVyIG9uIHRoZXkgc2lnbiB3aXRoIHRoaXM=";
    let [first, second] = [200, 200].map(Receiver::answering);
    let mut setup = second.named_in(first.named_in(Setup::default()));
    setup.environment.push(("SLASHGATE_WEBHOOK_SECRET_2".into(), own.into()));
    let _portal = setup.start();
    eventually("both have an event", || !first.taken().is_empty() && !second.attempts().is_empty());
    let Attempt { headers, text, .. } = second.attempts().remove(0);
    let is_signed_with = |secret| Webhook::new(secret).unwrap().verify(text.as_bytes(), &headers).is_ok();
    assert_eq!([own, SECRET].map(is_signed_with), [true, false]);
}

#[test]
fn a_loopback_receiver_needs_no_certificates_and_is_reached_without_the_proxy() {
    let [receiver, proxy] = [200, 502].map(Receiver::answering);
    let mut setup = receiver.named_in(Setup::default());
    let variables = [("SSL_CERT_FILE", "none"), ("SSL_CERT_DIR", "none"), ("no_proxy", ""), ("NO_PROXY", "")];
    let proxies = ["http_proxy", "HTTP_PROXY"].map(|name| (name, proxy.mock.url.as_str()));
    setup.environment.extend(variables.into_iter().chain(proxies).map(|(name, value)| (name.into(), value.into())));
    let _portal = setup.start();
    eventually("one has a request", || receiver.attempts().len() + proxy.attempts().len() > 0);
    assert!(proxy.attempts().is_empty());
}

#[test]
fn a_bad_secret_or_url_stops_the_start_and_is_not_repeated() {
    let receiver = Receiver::answering(200);
    let url = format!("{}/hunter2", receiver.mock.url);
    for (secret, flags, cause) in [
        ("", ["--webhook", &url], "or else SLASHGATE_WEBHOOK_SECRET) is not set"),
        ("whsec_hunter2!", ["--webhook", &url], "or else SLASHGATE_WEBHOOK_SECRET) is not base64"),
        ("whsec_hunter2A", ["--webhook", &url], "or else SLASHGATE_WEBHOOK_SECRET) holds under 16 bytes"),
        (SECRET, ["--webhook", "hunter2"], "the URL of webhook-1 is not valid"),
        (SECRET, ["--webhook", &format!("{url},{url}")], "webhook-2 has the same URL as webhook-1"),
        (SECRET, ["--peer", &url.replace("http", "ftp")], "peer-1 is not valid: it is neither http nor https"),
    ] {
        let log = Portal::stopped(with_secret(Setup::default(), secret).flags(&flags)).try_restart().unwrap_err();
        assert!(log.contains(cause) && !log.contains("hunter2"), "{log}");
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn one_replica_sends_and_another_takes_over() {
    let receiver = Receiver::answering(200);
    let leases = |portal: &Portal| portal.log().matches("webhook-1 is served by this process").count();
    let mut first = receiver.named_in(Setup::default()).start();
    eventually("the first sends", || leases(&first) == 1);
    let mut second = Setup { database: Some(first.database.clone()), ..first.setup.clone() }.start();
    for round in 0..10 {
        first.slash(&double_vote("v0", round));
        second.slash(&double_vote("v1", round));
    }
    let journal = receiver.catch_up(&second);
    assert_eq!((receiver.taken(), leases(&second)), (journal, 0));

    let cut = "SELECT pg_terminate_backend(pid) FROM pg_locks WHERE locktype = 'advisory' \
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database())";
    run_sql(&first.database, cut);
    eventually("the lease is taken anew", || leases(&first) + leases(&second) == 2);
    first.slash(&double_vote("v2", 1));
    let journal = receiver.catch_up(&first);
    assert_eq!(receiver.taken(), journal);

    let (sender, other) = if leases(&second) == 1 { (&mut second, &first) } else { (&mut first, &second) };
    sender.kill();
    other.slash(&double_vote("v3", 1));
    let journal = receiver.catch_up(other);
    assert_eq!(receiver.taken(), journal);
}
