//! Lists, caching and the other conventions of reads.

use crate::support::*;

fn column(items: &[Value], name: &str) -> Vec<Value> {
    items.iter().map(|item| item[name].clone()).collect()
}

#[test]
fn a_walk_sees_each_item_once_while_new_ones_arrive() {
    let portal = Setup::default().validators(9, 10_000).start();
    let mut hashes: Vec<_> = (0..7).map(|index| json!(portal.slash(&double_vote(&format!("v{index}"), 0)))).collect();
    hashes.reverse();
    let mut seen = Vec::new();
    let mut cursor = Some(String::new());
    while let Some(place) = cursor {
        let page = portal.get(&format!("/evidence?limit=2&cursor={place}"));
        seen.extend(column(page["items"].as_array().unwrap(), "hash"));
        cursor = page["next"].as_str().map(Into::into);
        portal.slash(&double_vote("v8", seen.len() as u64));
    }
    assert_eq!(seen, hashes);
}

#[test]
fn every_list_gives_the_same_items_in_pages_of_any_size() {
    let portal = Setup::default().start();
    for (round, reporter) in (0..).zip(["Zoë & co/1?", "alpha", "Beta"]) {
        let case = portal.slash(&reported_by(reporter, double_vote("v0", round)));
        portal.act(&["g0"], "void", json!({"evidence": [case], "reason": "waits"}));
    }
    for list in ["/evidence", "/validators", "/reporters", "/actions", "/events", "/validators/v0/reputation/history"] {
        let whole = portal.get(list);
        assert!(whole["next"].is_null() && whole["items"].as_array().unwrap().len() >= 3, "{list}");
        for limit in [1, 3] {
            assert_eq!(json!(portal.walk(&format!("{list}?limit={limit}"))), whole["items"], "{list}");
        }
    }
    assert_eq!(column(&portal.walk("/reporters"), "reporter"), ["Beta", "Zoë & co/1?", "alpha"]);
    assert_eq!(portal.get("/reporters/Zo%C3%AB%20%26%20co%2F1%3F")["cases"], 1);
}

#[test]
fn filters_combine() {
    let portal = Setup::default().start();
    portal.slash(&reported_by("one", double_vote("v0", 0)));
    portal.advance(DAY);
    for (validator, reporter, round) in [("v0", "two", 1), ("v1", "one", 2), ("v0", "one", DAY / ROUND)] {
        portal.slash(&reported_by(reporter, double_vote(validator, round)));
    }
    for (query, positions) in [
        ("validator=v0", &["2880", "1", "0"][..]),
        ("validator=v0&reporter=one", &["2880", "0"]),
        ("reporter=one&epoch=0&state=slashed_frozen&offence=equivocation", &["2"]),
        ("state=slashed_finalized", &["0"]),
        ("epoch=8", &["2880"]),
        ("offence=downtime", &[]),
        ("epoch=18446744073709551615", &[]),
    ] {
        assert_eq!(column(&portal.walk(&format!("/evidence?{query}")), "position"), positions, "{query}");
    }
    let events = portal.walk("/events?validator=v0&limit=1");
    assert_eq!(column(&events, "type"), ["case.frozen", "case.finalized", "case.frozen", "case.frozen"]);
    assert_eq!(portal.walk(&format!("/events?validator=v0&after={}", events[1]["seq"])), events[2..]);
}

#[test]
fn a_search_by_several_common_filters_is_bounded_and_misses_nothing() {
    let portal = Setup::default().settings(json!({"policy": {"saturation_cases": 5000}})).start();
    let both = portal.slash(&reported_by("one", double_vote("v1", 2100)));
    for (reporter, validator) in [("one", "v0"), ("two", "v1")] {
        let proofs: Vec<_> = (0..2010).map(|round| double_vote(validator, round)).collect();
        assert_eq!(portal.post(&format!("/evidence/batch?reporter={reporter}"), &json!(proofs)).status, 200);
    }
    let common = "/evidence?reporter=one&validator=v1";
    let first = portal.get(common);
    assert!(first["items"] == json!([]) && first["next"].is_string(), "{first}");
    assert_eq!(column(&portal.walk(common), "hash"), [both]);
    assert_eq!(portal.get("/evidence?reporter=one&state=voided"), json!({"items": [], "next": null}));
}

#[test]
fn a_reputation_is_never_stale_while_cases_come_and_go() {
    let portal = Setup::default().start();
    let scores = || {
        let seq = portal.call("GET", "/status", &[], &[]).header("slashgate-seq").to_owned();
        ["v0", "v1"].map(|id| {
            let answer = portal.call("GET", &format!("/validators/{id}/reputation"), &[], &[]);
            assert_eq!(answer.header("slashgate-seq"), seq);
            answer.body["score"].as_u64().unwrap()
        })
    };
    assert_eq!(scores(), [10_000, 10_000]);
    let case = portal.slash(&double_vote("v1", 0));
    assert_eq!(scores(), [10_000, 2000]);
    portal.slash(&double_vote("v0", 0));
    assert_eq!(scores(), [2000, 2000]);
    portal.govern("void", json!({"evidence": [case], "reason": "a drill"})).executed();
    assert_eq!(scores(), [2000, 10_000]);
}

#[test]
fn a_bad_parameter_is_named() {
    let portal = Setup::default().start();
    for (path, named) in [
        ("/evidence?limit=0", "limit"),
        ("/evidence?limit=1001", "limit"),
        ("/evidence?limit=-1", "limit"),
        ("/evidence?cursor=%00", "cursor"),
        ("/evidence?state=frozen", "slashed_frozen"),
        ("/evidence?reporter=%1b", "reporter"),
        ("/evidence/abc", "64 hex digits"),
        ("/validators/%00", "validator id"),
        ("/epochs/x", "path"),
    ] {
        let answer = portal.call("GET", path, &[], &[]);
        assert!(answer.refused(400, "malformed").contains(named), "{path}: {}", answer.text);
    }
    assert!(portal.post("/evidence?reportr=me", &double_vote("v0", 0)).refused(400, "malformed").contains("reportr"));
    portal.call("GET", "/epochs/1", &[], &[]).refused(404, "not_found");
    let wrong_method = portal.call("DELETE", "/status", &[], &[]);
    wrong_method.refused(405, "method_not_allowed");
    assert_eq!(wrong_method.header("allow"), "GET,HEAD");
}

#[test]
fn a_cursor_past_the_end_of_the_journal_is_refused() {
    let portal = Setup::default().start();
    let last = portal.walk("/events").len();
    assert_eq!(portal.get(&format!("/events?after={last}")), json!({"items": [], "next": null}));
    for after in [(last + 1).to_string(), u64::MAX.to_string()] {
        for route in ["/events", "/events/stream"] {
            portal.call("GET", &format!("{route}?after={after}"), &[], &[]).refused(409, "cursor_ahead");
        }
        let headers = [("last-event-id", &*after), ("accept", "text/event-stream")];
        portal.call("GET", "/events/stream", &headers, &[]).refused(409, "cursor_ahead");
    }
}

#[test]
fn a_reputation_keeps_its_etag_until_it_changes() {
    let portal = Setup::default().start();
    let read = |etag: &str| portal.call("GET", "/validators/v0/reputation", &[("if-none-match", etag)], &[]);
    let clean = read("\"none\"").header("etag").to_owned();
    portal.slash(&double_vote("v1", 0));
    assert_eq!(read(&clean).header("content-length"), "", "0 is not the length of the cached answer");
    assert_eq!((read(&clean).status, read(&format!("\"other\", W/{clean}")).status), (304, 304));

    portal.slash(&double_vote("v0", 0));
    assert_eq!(read(&clean).body["score"], 2000);
    portal.advance(100 * EPOCH - 1);
    let banned = read(&clean);
    assert_eq!(banned.body["banned"], true);
    portal.advance(1);
    assert_eq!(read(banned.header("etag")).body["banned"], false, "a ban ends with no journal entry");
}

#[test]
fn reads_allow_any_origin_and_say_what_they_are_as_of() {
    let portal = Setup::default().start();
    portal.advance(90);
    assert_eq!(portal.post("/evidence", &double_vote("v0", 0)).header("access-control-allow-origin"), "");
    for path in ["/status", "/evidence", "/validators/v0/reputation"] {
        let answer = portal.call("GET", path, &[], &[]);
        let headers =
            ["access-control-allow-origin", "slashgate-seq", "slashgate-time"].map(|name| answer.header(name));
        assert_eq!(headers, ["*", "3", &at(90)], "{path}");
    }
    let preflight = portal.call("OPTIONS", "/status", &[("access-control-request-method", "GET")], &[]);
    assert_eq!((preflight.status, preflight.header("access-control-allow-headers")), (204, "*"));
}
