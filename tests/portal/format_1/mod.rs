//! A database written in format version 1, with what it answered then. Every release must open it whole.
//!
//! The dumps and the answers never change. They hold each kind of record: cases in every state and format, an alias, a
//! report, a jailing, a mark, a pardon, a pause, an outage, a pending action and kept votes. The two exports are seeded
//! random histories, and the `settled` files are the entries that version 1 went on to write in the next 30 days.

use slashgate::cometbft::{Ballot, VoteType};

use crate::support::*;

fn old_portal() -> Portal {
    let setup = Setup::default().validators(4, 10u128.pow(25));
    Portal::restored(setup, include_str!("sqlite.sql"), include_str!("postgres.sql"))
}

#[test]
fn it_gives_every_answer_that_it_gave() {
    assert_eq!(old_portal().assert_answers(include_str!("answers.json")), 18);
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
    portal.assert_passes_audit();
}

/// Lets 30 days pass, and compares the new entries with those that version 1 wrote.
#[track_caller]
fn assert_settles_as(portal: &Portal, settled: &str) {
    let size = portal.get("/status")["journal_size"].clone();
    portal.advance(30 * DAY);
    let entries = &portal.get(&format!("/events?after={size}&limit=1000"))["items"];
    assert_has(entries, &serde_json::from_str(settled).unwrap(), "the new entries");
    assert_eq!(entries[0]["rules_version"], 2);
}

#[test]
fn its_frozen_cases_settle_as_they_would_have() {
    assert_settles_as(&old_portal(), include_str!("settled.json"));
}

#[test]
fn its_pending_action_pools_with_a_new_one() {
    let portal = old_portal();
    let waiting = portal.walk("/actions?state=pending").remove(0);
    portal.post("/actions", &signed(&with(waiting["body"].clone(), json!({"nonce": "another"})), &["g1"])).executed();
    assert_eq!(portal.walk("/actions?state=pending"), [] as [Value; 0]);
}

/// A network file leaves out what a genesis entry has as null.
fn without_nulls(value: Value) -> Value {
    match value {
        Value::Object(fields) => {
            fields.into_iter().filter(|(_, it)| !it.is_null()).map(|(name, it)| (name, without_nulls(it))).collect()
        }
        Value::Array(items) => items.into_iter().map(without_nulls).collect(),
        other => other,
    }
}

#[test]
fn its_exports_import_settle_as_they_would_have_take_new_cases_and_pass_an_audit() {
    let exports: [(&[u8], _); 2] = [
        (include_bytes!("export_a.jsonl.gz"), include_str!("export_a.settled.json")),
        (include_bytes!("export_b.jsonl.gz"), include_str!("export_b.settled.json")),
    ];
    for (export, settled) in exports {
        let text = std::io::read_to_string(flate2::read::GzDecoder::new(export)).unwrap();
        let genesis: Value = text.lines().nth(1).unwrap().parse().unwrap();
        let mut portal =
            Portal::stopped(Setup { network: without_nulls(genesis["data"]["network"].clone()), ..Setup::default() });
        std::fs::write(portal.folder.path().join("old.jsonl.gz"), export).unwrap();
        let arguments = ["import", "old.jsonl.gz", "--database", &portal.database];
        let import = slashgate().args(arguments).current_dir(&portal.folder).output().unwrap();
        assert!(import.status.success(), "{import:?}");
        portal.restart();
        assert!(!portal.walk("/actions?state=pending").is_empty());
        assert_settles_as(&portal, settled);

        let validators = portal.walk("/validators");
        let id =
            validators.iter().find(|it| it["keys"].as_array().unwrap().len() == 1).unwrap()["id"].as_str().unwrap();
        let position = amount(&portal.get("/status")["last_mark"]["position"]) as u64 + 77;
        assert_eq!(portal.post("/evidence", &double_vote(id, position)).status, 201);
        portal.assert_passes_audit();
    }
}
