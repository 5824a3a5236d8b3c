//! `GET /events/stream`

use std::io::{BufRead, BufReader};
use std::time::Duration;

use super::{large_double_vote, metric, terminate};
use crate::support::*;

struct Stream(Box<dyn BufRead>);

impl Stream {
    fn open(portal: &Portal, query: &str, last_event_id: Option<&str>) -> Self {
        let config = ureq::Agent::config_builder().proxy(None).timeout_global(Some(Duration::from_secs(120)));
        let mut request = config.build().new_agent().get(format!("{}/events/stream{query}", portal.url));
        if let Some(id) = last_event_id {
            request = request.header("Last-Event-ID", id);
        }
        let response = request.call().unwrap();
        assert_eq!(response.headers()["content-type"], "text/event-stream");
        Self(Box::new(BufReader::new(response.into_body().into_reader())))
    }
}

impl Iterator for Stream {
    type Item = Value;

    fn next(&mut self) -> Option<Value> {
        let mut lines = (&mut self.0).lines().map(Result::unwrap);
        let id = lines.find(|line| !line.is_empty() && !line.starts_with(':'))?;
        let event: Value = serde_json::from_str(lines.next()?.strip_prefix("data: ").unwrap()).unwrap();
        assert_eq!((id, lines.next()?), (format!("id: {}", event["seq"]), String::new()));
        Some(event)
    }
}

fn many_cases(portal: &Portal, rounds: std::ops::Range<u64>) {
    let proofs: Vec<_> = rounds.flat_map(|round| ["v0", "v1", "v2", "v3"].map(|id| double_vote(id, round))).collect();
    assert_eq!(portal.post("/evidence/batch", &json!(proofs)).status, 200);
}

#[test]
fn a_stream_gives_the_past_and_then_new_events_with_no_gap_or_repeat() {
    let portal = Setup::default().start();
    many_cases(&portal, 0..25);
    let stream = Stream::open(&portal, "", None);
    many_cases(&portal, 25..50);
    portal.advance(DAY);
    let journal = portal.walk("/events");
    assert!(journal.len() > 400);
    assert_eq!(stream.take(journal.len()).collect::<Vec<_>>(), journal);
}

#[test]
fn input_with_line_breaks_is_one_line_of_the_stream() {
    let portal = Setup::default().start();
    let deposit = action("deposit", json!({"validator_id": "v0", "amount": "1", "nonce": "a\n\nid: 9"}));
    for (path, body) in [("/evidence", double_vote("v0", 1)), ("/actions", signed(&deposit, &["observer"]))] {
        let answer = portal.call("POST", path, &[], format!("{body:#}").replace('\n', "\r\n").as_bytes());
        assert!(answer.status < 300, "{}", answer.text);
    }
    let journal = portal.walk("/events");
    assert_eq!(Stream::open(&portal, "", None).take(journal.len()).collect::<Vec<_>>(), journal);
}

#[test]
fn last_event_id_wins_over_after() {
    let portal = Setup::default().start();
    many_cases(&portal, 0..2);
    assert_eq!(Stream::open(&portal, "?after=2", None).next().unwrap()["seq"], 3);
    assert_eq!(Stream::open(&portal, "?after=2", Some("5")).next().unwrap()["seq"], 6);
    assert_eq!(Stream::open(&portal, "?after=5", Some("1")).next().unwrap()["seq"], 2);
    let answer = portal.call("GET", "/events/stream", &[("Last-Event-ID", "-1")], &[]);
    assert!(answer.refused(400, "malformed").contains("Last-Event-ID"));
}

#[test]
fn a_stream_can_keep_to_one_validator() {
    let portal = Setup::default().start();
    let stream = Stream::open(&portal, "?validator=v2", None);
    many_cases(&portal, 0..3);
    portal.advance(DAY);
    assert_eq!(stream.take(6).collect::<Vec<_>>(), portal.walk("/events?validator=v2"));
}

#[test]
fn clients_that_do_not_read_hold_up_nobody() {
    let portal = Setup::default().start();
    let idle: Vec<_> = (0..10).map(|_| Stream::open(&portal, "", None)).collect();
    for round in 0..3 {
        portal.slash(&large_double_vote("v0", round, 100_000));
    }
    many_cases(&portal, 3..20);
    let journal = portal.walk("/events");
    for stream in idle {
        assert_eq!(stream.take(journal.len()).collect::<Vec<_>>(), journal);
    }
}

#[test]
fn streams_may_take_a_quarter_of_the_connections() {
    let portal = Setup::default().flags(&["--max-connections", "8"]).start();
    let first = Stream::open(&portal, "", None);
    let _second = Stream::open(&portal, "", None);
    portal.call("GET", "/events/stream", &[], &[]).refused(503, "overloaded");
    drop(first);
    eventually("the permit is free", || metric(&portal, "event_streams") == Some(1.0));
    assert_eq!(Stream::open(&portal, "", None).next().unwrap()["type"], "genesis");
}

#[cfg(unix)]
#[test]
fn a_stream_ends_when_the_portal_drains() {
    let mut portal = Setup::default().start();
    let mut stream = Stream::open(&portal, &format!("?after={}", portal.get("/status")["journal_size"]), None);
    terminate(&mut portal);
    assert_eq!(stream.next(), None);
    assert!(!portal.log().contains("still under way"));
}
