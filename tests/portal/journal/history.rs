//! Histories to audit and to export.

use std::collections::BTreeSet;

use super::*;

/// `v0` is slashed for good, the case of `v1` is voided, and that of `v2` is frozen.
pub fn three_cases() -> Portal {
    let portal = with_key_file(Setup::default());
    portal.slash(&reported_by("watch-1", double_vote("v0", 1)));
    let voided = portal.slash(&double_vote("v1", 1));
    portal.govern("void", json!({"evidence": [voided], "reason": "detector fault"})).executed();
    portal.advance(DAY);
    portal.slash(&double_vote("v2", 2));
    portal.advance(60);
    portal
}

/// A history with every type of entry and of action, by the lists in the OpenAPI document. Only headers are left out,
/// which the follower's own tests audit.
pub fn everything() -> Portal {
    let mut portal = Setup::default().validators(6, 20_000).start();
    cases_and_their_amendments(&mut portal);
    comings_and_goings(&portal);
    a_retried_case(&portal);
    second_thoughts_and_a_payout(&portal);
    changes_to_the_network(&portal);
    stake_that_moves(&portal);

    let words = |values: &[Value]| values.iter().map(Value::to_string).collect::<BTreeSet<_>>();
    let types = |path| words(&portal.walk(path).iter().map(|item| item["type"].clone()).collect::<Vec<_>>());
    let contract = portal.get("/openapi.json");
    let known = |name| words(contract["components"]["schemas"][name]["enum"].as_array().unwrap());
    assert_eq!(Vec::from_iter(known("EventType").difference(&types("/events"))), [r#""chain.header""#]);
    assert_eq!(types("/actions"), known("ActionType"));
    portal
}

fn cases_and_their_amendments(portal: &mut Portal) {
    portal.advance(HOUR);
    // In UTF-16, the second letter has the byte of a newline in it.
    let reduced = portal.slash(&reported_by("zĊë \"🦀\"", double_vote("v0", 1)));
    assert_eq!(portal.post("/evidence", &proof(&vote("v0", 1, "a"), &vote("v0", 1, "c"))).status, 200);
    portal.govern("reduce", json!({"evidence": [reduced], "keep_bps": 5000, "reason": "a\nb"})).executed();

    let votes = portal.post("/votes?reporter=watch-1", &json!([vote("v1", 2, "a"), vote("v1", 2, "b")]));
    let void = action("void", json!({"evidence": votes.body["evidence"], "reason": "detector fault"}));
    assert_eq!(portal.post("/actions", &signed(&void, &["g2"])).status, 202);
    portal.post("/actions", &signed(&void, &["g0"])).executed();

    portal.slash(&double_vote("v2", 10));
    portal
        .govern("pardon", json!({"validators": null, "from_position": 10, "to_position": 11, "reason": ""}))
        .executed();
    assert_eq!(portal.post("/evidence", &double_vote("v2", 11)).body["reason"], "pardoned");

    let range = json!({"validator_id": "v3", "from_position": 1, "to_position": 10});
    portal.act(&["observer"], "report", with(range, json!({"offence": "downtime", "active_count": 6}))).executed();
    portal.govern("pause", json!({"until": at(2 * DAY), "reason": "incident"})).executed();
    portal.setup.clock = Some(at(5 * HOUR));
    portal.restart();
    portal.advance(3 * DAY - 5 * HOUR);
}

fn comings_and_goings(portal: &Portal) {
    portal.act(&["v0"], "unjail", json!({"validator_id": "v0"})).executed();
    let newcomer = json!({"id": "new", "key": public("new"), "stake": "30000"});
    portal.act(&["observer"], "register", json!({"validator": newcomer})).executed();
    portal.act(&["observer"], "deposit", json!({"validator_id": "new", "amount": "7"})).executed();
    let now = 3 * DAY / ROUND;
    portal.slash(&double_vote("new", now));
    portal
        .govern("rotate_key", json!({"validator_id": "new", "key": public("next"), "from_position": now + 1}))
        .executed();
    portal.slash(&proof(&vote_by("next", "new", now + 1, "a"), &vote_by("next", "new", now + 1, "b")));
    portal.govern("set_control_key", json!({"validator_id": "v4", "key": public("cold")})).executed();
    portal.act(&["cold"], "unbond", json!({"validator_id": "v4"})).executed();
    portal.advance(30 * DAY);
    portal.act(&["cold"], "withdraw", json!({"validator_id": "v4"})).executed();
}

fn a_retried_case(portal: &Portal) {
    assert_eq!(portal.post("/evidence", &double_vote("v5", 500)).body["reason"], "expired");
    portal.act(&["observer"], "mark", json!({"position": 500, "time": at(32 * DAY)})).executed();
    portal.slash(&proof(&vote("v5", 500, "a"), &vote("v5", 500, "c")));
    portal.govern("drop_marks", json!({"from_position": 1})).executed();
}

fn second_thoughts_and_a_payout(portal: &Portal) {
    let case = &portal.get("/evidence?validator=v5")["items"][0]["hash"];
    portal.act(&["v5"], "reply", json!({"evidence": case, "text": "a standby signed too"})).executed();
    let void = portal.act(&["g2"], "void", json!({"evidence": [case], "reason": "an accident"}));
    portal.act(&["g2"], "revoke", json!({"action": void.body["id"]})).executed();
    portal
        .act(&["observer"], "payout", json!({"reporter": "zĊë \"🦀\"", "amount": "1", "reference": "tx-1"}))
        .executed();
}

fn stake_that_moves(portal: &Portal) {
    portal.act(&["g1"], "set_policy", json!({"policy": {"auto_unjail": true}})).executed();
    let validators = ["v0", "v1"].map(|id| json!({"id": id, "key": public(id), "stake": "15000"}));
    let stakes = json!({"position": 33 * DAY / ROUND + 100, "time": at(33 * DAY + EPOCH), "validators": validators});
    portal.act(&["other"], "set_stakes", stakes).executed();
    portal.advance(40 * DAY);
    portal.act(&["other"], "mark", json!({"position": 73 * DAY / ROUND, "time": at(73 * DAY)})).executed();
    portal.advance(EPOCH);
    portal.act(&["g1"], "trust_header", json!({"height": 1_000_000, "hash": slashgate::Digest::of("root")})).executed();
}

fn changes_to_the_network(portal: &Portal) {
    portal.govern("set_policy", json!({"policy": {"preset": "flat"}})).executed();
    portal.slash(&double_vote("v3", 33 * DAY / ROUND));
    portal.govern("set_chain_id", json!({"new_chain_id": "test-2", "from_position": 1_000_000})).executed();
    portal.govern("set_observers", json!({"observers": [public("other")]})).executed();
    assert_eq!(
        portal.act(&["g0"], "set_observers", json!({"observers": [], "expires_at": at(33 * DAY + 9)})).status,
        202
    );
    portal.govern("set_governance", json!({"threshold": 1, "members": [public("g1")]})).executed();
    portal.advance(EPOCH + 10);
}

/// Opens the given number of cases, spread over the four validators of [`Setup::default`], from round `from` on.
pub fn flood(portal: &Portal, from: u64, count: u64) {
    let proofs: Vec<_> = (0..count).map(|n| double_vote(&format!("v{}", n % 4), from + n / 4)).collect();
    let answer = portal.post("/evidence/batch", &proofs.into());
    assert!(answer.body["results"].as_array().unwrap().iter().all(|it| it["status"] == 201), "{:.400}", answer.text);
}

pub fn unsaturated() -> Setup {
    Setup::default().settings(json!({"policy": {"saturation_cases": 100_000}}))
}
