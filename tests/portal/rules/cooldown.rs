//! The cooldown of a reporter whose proofs keep failing.

use crate::support::*;

fn forgery(reporter: &str) -> Value {
    reported_by(reporter, proof(&vote("v0", 0, "a"), &vote_by("v1", "v0", 0, "b")))
}

fn fail(portal: &Portal, path: &str, proof: &Value, times: usize) {
    for _ in 0..times {
        portal.post(path, proof).refused(422, "sig_b_invalid");
    }
}

#[test]
fn five_false_proofs_cool_one_name_at_one_address_until_the_next_epoch() {
    let portal = Setup::default().flags(&["--trusted-proxy", "127.0.0.1"]).start();
    let true_proof = |reporter, round| reported_by(reporter, double_vote("v1", round));
    fail(&portal, "/evidence", &forgery("watch"), 4);
    portal.slash(&true_proof("watch", 0));
    fail(&portal, "/evidence", &forgery("watch"), 1);

    portal.advance(EPOCH - 1);
    let answer = portal.post("/evidence", &true_proof("watch", 1));
    assert!(answer.refused(429, "reporter_cooldown").contains(&format!("from {}, or now with no name", at(EPOCH))));
    assert_eq!(answer.header("retry-after"), "1");
    portal.slash(&true_proof("guard", 2));
    portal.slash(&double_vote("v1", 3));
    let elsewhere = [("x-forwarded-for", "127.0.0.2")];
    assert_eq!(portal.call("POST", "/evidence", &elsewhere, true_proof("watch", 4).to_string().as_bytes()).status, 201);

    portal.advance(1);
    portal.slash(&true_proof("watch", 1));
}

#[test]
fn rehearsals_nameless_proofs_and_refusals_that_prove_no_falsehood_are_not_counted() {
    let portal = Setup::default().start();
    fail(&portal, "/evidence/verify", &forgery("watch"), 6);
    fail(&portal, "/evidence", &proof(&vote("v0", 0, "a"), &vote_by("v1", "v0", 0, "b")), 6);
    for _ in 0..6 {
        portal.post("/evidence?reporter=watch", &double_vote("nobody", 0)).refused(422, "unknown_validator");
        portal.post("/evidence?reporter=watch", &double_vote("v0", 1 << 40)).refused(422, "too_early");
    }
    portal.slash(&reported_by("watch", double_vote("v0", 0)));
}

#[test]
fn the_failures_of_a_batch_count_once_it_is_over() {
    let portal = Setup::default().start();
    let mut batch = vec![forgery("watch"); 6];
    batch.push(reported_by("watch", double_vote("v1", 0)));
    let statuses = || {
        let answer = portal.post("/evidence/batch", &json!(batch));
        answer.body["results"].as_array().unwrap().iter().map(|result| result["status"].clone()).collect::<Vec<_>>()
    };
    assert_eq!(statuses(), [422, 422, 422, 422, 422, 422, 201]);
    assert_eq!(statuses(), [429; 7]);
}

#[test]
fn a_limit_of_zero_turns_the_cooldown_off() {
    let portal = Setup::default().settings(json!({"policy": {"reports_per_epoch": 0}})).start();
    fail(&portal, "/evidence", &forgery("watch"), 7);
}
