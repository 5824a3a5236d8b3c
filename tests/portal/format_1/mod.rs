//! A database written in format version 1, with what it answered then. Every release must open it whole.
//!
//! The dumps and the answers never change. They hold each kind of record: cases in every state and format, an alias, a
//! report, a jailing, a mark, a pardon, a pause, an outage, a pending action and kept votes.

use slashgate::cometbft::{Ballot, VoteType};

use crate::support::*;

fn old_portal() -> Portal {
    let mut portal = Portal::stopped(Setup::default().validators(4, 10u128.pow(25)).flags(&["--log-key", "log.key"]));
    std::fs::write(portal.folder.path().join("log.key"), key("log").reveal()).unwrap();
    match postgres() {
        Some(_) => run_sql(&portal.database, include_str!("postgres.sql")),
        None => run_sql(&format!("{}?mode=rwc", portal.database), include_str!("sqlite.sql")),
    };
    portal.restart();
    portal
}

/// A later release may add fields, but must give every old one as it was.
#[track_caller]
fn assert_has(now: &Value, then: &Value, place: &str) {
    match (now, then) {
        (Value::Object(_), Value::Object(fields)) => {
            fields.iter().for_each(|(name, then)| assert_has(&now[name], then, &format!("{place}.{name}")));
        }
        (Value::Array(now), Value::Array(then)) if now.len() == then.len() => {
            now.iter().zip(then).for_each(|(now, then)| assert_has(now, then, place));
        }
        _ => assert_eq!(now, then, "{place}"),
    }
}

#[test]
fn it_gives_every_answer_that_it_gave() {
    let portal = old_portal();
    let answers: serde_json::Map<String, Value> = serde_json::from_str(include_str!("answers.json")).unwrap();
    assert_eq!(answers.len(), 18);
    for (path, then) in answers {
        let now = portal.call("GET", &path, &[], &[]);
        assert_has(&if then.is_string() { now.text.into() } else { now.body }, &then, &path);
    }
}

#[test]
fn it_goes_on_from_where_it_stood_and_passes_an_audit() {
    let portal = old_portal();
    assert_eq!(portal.post("/evidence", &double_vote("v0", 0)).body["reason"], "duplicate");
    let waiting = &portal.walk("/actions?state=pending")[0];
    portal.post("/actions", &signed(&waiting["body"], &["g1"])).executed();

    let nil =
        Ballot { vote_type: VoteType::Prevote, height: 1, round: 3, block_id: None, timestamp: at(0).parse().unwrap() };
    let nil: Value = nil.sign(CHAIN, &key("v2"), 0).unwrap().to_json().parse().unwrap();
    let found = portal.post("/votes", &json!([vote("v3", 2990, "b"), nil]));
    assert_eq!(found.body["evidence"].as_array().unwrap().len(), 2);

    portal.advance(3 * DAY);
    assert_eq!((portal.get("/status")["frozen_cases"].as_u64(), portal.balances("new").1), (Some(0), 0));
    let audit = slashgate().args(["audit", &portal.url]).current_dir(&portal.folder).output().unwrap();
    assert!(audit.status.success(), "{audit:?}");
}
