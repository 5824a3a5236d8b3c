//! The health probes, the metrics and the log of requests.

use super::{metric, without_table};
use crate::support::*;

#[test]
fn a_running_portal_is_alive_and_ready() {
    let portal = Setup::default().start();
    assert_eq!(portal.call("GET", "/healthz", &[], &[]).text, "ok\n");
    assert_eq!(portal.call("GET", "/readyz", &[], &[]).text, "ready\n");
    assert_eq!(metric(&portal, "ready"), Some(1.0));
}

#[test]
fn a_portal_that_cannot_read_is_alive_but_not_ready_and_still_has_metrics() {
    let portal = Setup::default().start();
    portal.slash(&double_vote("v0", 1));
    without_table(&portal, "head", || {
        assert!(portal.call("GET", "/readyz", &[], &[]).refused(503, "overloaded").contains("cannot be read"));
        assert_eq!(portal.call("GET", "/healthz", &[], &[]).status, 200);
        assert_eq!((metric(&portal, "ready"), metric(&portal, "open_cases")), (Some(0.0), Some(1.0)));
    });
    eventually("it is ready again", || portal.call("GET", "/readyz", &[], &[]).status == 200);
}

#[test]
fn a_deadline_that_cannot_be_written_is_overdue_and_the_portal_is_not_ready() {
    let portal = Setup { clock: None, ..Setup::default() };
    let now = slashgate::Timestamp::from_millis(jiff::Timestamp::now().as_millisecond());
    let portal = portal.settings(json!({"genesis_time": now, "policy": {"escrow_seconds": 1}})).start();
    // Only settling writes a finalized case.
    let (refuse, allow) = match postgres() {
        Some(_) => (
            "ALTER TABLE cases ADD CONSTRAINT stuck CHECK (due IS NOT NULL)",
            "ALTER TABLE cases DROP CONSTRAINT stuck",
        ),
        None => (
            "CREATE TRIGGER stuck BEFORE INSERT ON cases WHEN NEW.due IS NULL BEGIN SELECT RAISE(FAIL, 'stuck'); END",
            "DROP TRIGGER stuck",
        ),
    };
    run_sql(&portal.database, refuse);
    portal.slash(&double_vote("v0", 0));
    eventually("the write has failed", || metric(&portal, "ready") == Some(0.0));
    assert!(portal.call("GET", "/readyz", &[], &[]).refused(503, "overloaded").contains("takes no writes"));
    assert_eq!(metric(&portal, "overdue_cases"), Some(1.0));
    run_sql(&portal.database, allow);
    eventually("it is ready again", || metric(&portal, "ready") == Some(1.0));
    assert_eq!(metric(&portal, "overdue_cases"), Some(0.0));
}

#[test]
fn metrics_count_submissions_by_outcome_and_show_the_escrow() {
    let portal = Setup::default().start();
    let hash = portal.slash(&double_vote("v0", 1));
    let forged = proof(&vote("v1", 1, "a"), &vote_by("v2", "v1", 1, "b"));
    portal.post("/evidence/batch", &json!([double_vote("v0", 1), forged]));
    portal.post("/evidence/verify", &double_vote("v3", 1));
    portal.post("/votes", &json!([vote("v1", 2, "a"), vote("v1", 2, "a"), vote("stranger", 2, "a")]));
    portal.act(&["g0"], "void", json!({"evidence": [hash], "reason": "a test"}));
    portal.advance(HOUR);
    for (series, value) in [
        (r#"proofs_total{source="posted",outcome="slashed"}"#, 1),
        (r#"proofs_total{source="posted",outcome="duplicate"}"#, 1),
        (r#"proofs_total{source="posted",outcome="sig_b_invalid"}"#, 1),
        (r#"votes_total{outcome="accepted"}"#, 1),
        (r#"votes_total{outcome="duplicate"}"#, 1),
        (r#"votes_total{outcome="conflict"}"#, 0),
        (r#"votes_total{outcome="unknown_validator"}"#, 1),
        (r#"actions_total{outcome="pending"}"#, 1),
        (r#"http_requests_total{method="POST",route="/evidence",status="201",code=""}"#, 1),
        (r#"http_request_duration_seconds_count{method="POST",route="/votes"}"#, 1),
        (r#"stake{account="frozen"}"#, 1000),
        ("open_cases", 1),
        ("overdue_cases", 0),
        ("next_deadline_seconds", 23 * 3600),
    ] {
        assert_eq!(metric(&portal, series), Some(value.into()), "{series}");
    }
    portal.advance(DAY);
    assert_eq!((metric(&portal, "open_cases"), metric(&portal, "next_deadline_seconds")), (Some(0.0), None));
}

#[test]
fn a_client_cannot_multiply_series() {
    let portal = Setup::default().start();
    let series_after = |word: &str, method: &str| {
        for path in [format!("/{word}"), format!("/validators/{word}"), format!("/docs/{word}")] {
            portal.call("GET", &path, &[], &[]);
            portal.call(method, &path, &[], &[]);
        }
        portal.post(&format!("/evidence?reporter={word}"), &double_vote(word, 1));
        portal.call("GET", "/metrics", &[], &[]);
        portal.call("GET", "/metrics", &[], &[]).text.lines().count()
    };
    assert_eq!(series_after("one", "DELETE"), series_after("another", "TRACE"));
}

#[test]
fn posts_and_failures_are_logged_and_good_reads_are_not() {
    let portal = Setup::default().start();
    portal.slash(&double_vote("v0", 1));
    portal.get("/status");
    portal.call("GET", "/validators/nobody", &[], &[]);
    let log = portal.log();
    assert!(log.contains(r#"method=POST path="/evidence" status=201 elapsed="#), "{log}");
    assert!(log.contains(r#"path="/validators/nobody" status=404 code="not_found""#), "{log}");
    assert!(!log.contains("/status"), "{log}");
}
