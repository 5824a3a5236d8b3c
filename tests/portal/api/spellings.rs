//! Addresses, names and filters as people write them.

use slashgate::cometbft::address;

use crate::support::*;

fn column(items: &[Value], name: &str) -> Vec<Value> {
    items.iter().map(|item| item[name].clone()).collect()
}

fn spellings_of(name: &str) -> [String; 4] {
    let bytes = address(&key(name).public()).unwrap();
    let bech32 = bech32::encode::<bech32::Bech32>(bech32::Hrp::parse("osmovalcons").unwrap(), &bytes).unwrap();
    [const_hex::encode_upper(bytes), const_hex::encode(bytes), const_hex::encode_prefixed(bytes), bech32]
}

#[test]
fn an_address_in_any_spelling_works_where_an_id_does() {
    let portal = Setup::default().start();
    let case = portal.slash(&double_vote("v1", 0));
    portal.slash(&double_vote("v2", 0));
    assert_eq!(portal.get(&format!("/validators/{}", spellings_of("v1")[3]))["id"], "v1");
    portal.govern("rotate_key", json!({"validator_id": "v1", "key": public("next"), "from_position": 5})).executed();
    for name in [spellings_of("v1"), spellings_of("next")].concat() {
        assert_eq!(portal.get(&format!("/validators/{name}"))["id"], "v1");
        assert_eq!(portal.get(&format!("/validators/{name}/reputation"))["score"], 2000);
        assert_eq!(column(&portal.walk(&format!("/validators/{name}/reputation/history")), "event_id"), [&*case]);
        assert_eq!(column(&portal.walk(&format!("/evidence?validator={name}")), "hash"), [&*case]);
        assert_eq!(portal.walk(&format!("/events?validator={name}")), portal.walk("/events?validator=v1"));
    }
    portal.call("GET", &format!("/validators/{}", spellings_of("stranger")[3]), &[], &[]).refused(404, "not_found");
}

#[test]
fn lists_take_the_filters_that_people_guess() {
    let portal = Setup::default().start();
    portal.slash(&double_vote("v2", 0));
    portal.advance(DAY);
    let frozen = portal.slash(&double_vote("v1", DAY / ROUND));
    for query in ["validator_id=v1", "status=slashed_frozen"] {
        assert_eq!(column(&portal.walk(&format!("/evidence?{query}")), "hash"), [&*frozen], "{query}");
    }
    let journal = portal.walk("/events");
    for kind in ["genesis", "case.frozen", "case.finalized", "case.voided"] {
        let expected: Vec<_> = journal.iter().filter(|event| event["type"] == kind).cloned().collect();
        assert_eq!(portal.walk(&format!("/events?type={kind}&limit=1")), expected);
    }
    assert_eq!(portal.walk("/events?type=case.frozen&validator_id=v2").len(), 1);

    for (query, ids) in [
        ("sort=score", &["v1", "v2", "v0", "v3"][..]),
        ("sort=-stake", &["v0", "v3", "v1", "v2"]),
        ("status=jailed&sort=frozen", &["v2", "v1"]),
        ("state=withdrawn", &[]),
    ] {
        assert_eq!(column(&portal.walk(&format!("/validators?{query}&limit=1")), "id"), ids, "{query}");
    }
}

#[test]
fn an_unknown_parameter_or_validator_is_named_in_a_warning() {
    let portal = Setup::default().start();
    let warnings = |path: &str| portal.get(path)["warnings"].to_string();
    for list in ["/evidence", "/validators", "/reporters", "/actions", "/events", "/validators/v0/reputation/history"] {
        assert!(warnings(&format!("{list}?colour=red")).contains("colour"), "{list}");
        assert_eq!(warnings(&format!("{list}?limit=5")), "null", "{list}");
    }
    for list in ["/evidence", "/events"] {
        assert!(warnings(&format!("{list}?validator=nobody")).contains("nobody"), "{list}");
        assert_eq!(warnings(&format!("{list}?validator_id=v0")), "null", "{list}");
    }
    let both = portal.call("GET", "/evidence?validator=v0&validator_id=v1", &[], &[]);
    assert!(both.refused(400, "malformed").contains("validator"));
}

#[test]
fn a_reporter_has_one_name_however_it_is_typed() {
    let portal = Setup::default().start();
    portal.slash(&reported_by(" caf\u{e9}\r\n", double_vote("v0", 0)));
    portal.slash(&reported_by("cafe\u{301}", double_vote("v1", 0)));
    assert_eq!(portal.post("/evidence?reporter=cafe%CC%81+", &double_vote("v2", 0)).status, 201);
    assert_eq!(column(&portal.walk("/reporters"), "reporter"), ["caf\u{e9}"]);
    assert_eq!(portal.get("/reporters/cafe%CC%81")["cases"], 3);
    assert_eq!(portal.walk("/evidence?reporter=cafe%CC%81").len(), 3);

    for (name, words) in
        [("Caf%E9", "UTF-8"), ("ca%E2%80%8Bfe", "U+200B"), ("%E2%80%AEefac", "U+202E"), ("+", "1 to 128")]
    {
        for route in ["/evidence", "/evidence/batch", "/votes"] {
            let answer = portal.post(&format!("{route}?reporter={name}"), &double_vote("v3", 0));
            assert!(answer.refused(400, "malformed").contains(words), "{}", answer.text);
        }
    }
    portal.post("/evidence", &reported_by("ca\u{ad}fe", double_vote("v3", 0))).refused(400, "malformed");
    assert_eq!(portal.balances("v3"), (10_000, 0));
}

#[test]
fn cases_and_actions_are_found_by_the_start_of_a_hash() {
    let portal = Setup::default().start();
    let case = portal.slash(&double_vote("v0", 0));
    portal.post("/evidence", &proof(&vote("v0", 0, "b"), &vote("v0", 0, "a")));
    let alias = portal.case(&case)["aliases"][0].as_str().unwrap().to_owned();
    let action = portal.govern("void", json!({"evidence": [case], "reason": "a drill"})).executed();
    for (prefix, cases, actions) in [
        (case[..11].to_uppercase(), json!([case]), json!([])),
        (alias, json!([case]), json!([])),
        (format!("0x{}", &action[..12]), json!([]), json!([action])),
        ("000000000000".into(), json!([]), json!([])),
    ] {
        assert_eq!(portal.get(&format!("/search?q={prefix}")), json!({"cases": cases, "actions": actions}));
    }
    for prefix in ["abc", "abcx"] {
        portal.call("GET", &format!("/search?q={prefix}"), &[], &[]).refused(400, "malformed");
    }
}
