//! Lists, their filters and pages, and the search box.

use super::*;

#[test]
fn the_pages_of_a_list_hold_each_item_once() {
    let portal = Setup::default().validators(60, 10_000).start();
    let proof = |index| reported_by(&format!("r{index:02}"), double_vote(&format!("v{index}"), 1));
    let mut hashes = submit_all(&portal, (0..60).map(proof));
    assert_eq!(walk(&portal, "/ui/queue", "/ui/cases/"), hashes);
    hashes.reverse();
    assert_eq!(walk(&portal, "/ui/cases", "/ui/cases/"), hashes);
    assert_eq!(walk(&portal, "/ui/cases?state=slashed_frozen&offence=equivocation&epoch=", "/ui/cases/"), hashes);
    assert_eq!(walk(&portal, "/ui/reporters", "/ui/cases?reporter=").len(), 60);

    let mut ids: Vec<_> = (0..60).map(|index| format!("v{index}")).collect();
    ids.sort();
    assert_eq!(walk(&portal, "/ui/validators?sort=name", "/ui/validators/"), ids);
}

#[test]
fn two_filters_look_through_a_bounded_stretch_and_go_on_from_there() {
    let portal = Setup::default().settings(json!({"policy": {"saturation_cases": 2000}})).start();
    let voided = portal.slash(&double_vote("v0", 0));
    portal.govern("void", json!({"evidence": [voided], "reason": "a fault"})).executed();
    submit_all(&portal, (1..=1000).map(|round| double_vote("v0", round)));

    let path = "/ui/cases?validator=v0&state=voided";
    open(&portal, path).says("None of the 1,000 cases looked through matches");
    assert_eq!(walk(&portal, path, "/ui/cases/"), [voided]);
}

#[test]
fn validators_are_searched_and_sorted() {
    let entry = |id: &str, name: &str, stake: &str| json!({"id": id, "key": public(id), "name": name, "stake": stake});
    let validators = [entry("v0", "Ölberg", "90000"), entry("v1", "alder", "100000"), entry("v2", "Birch", "20000")];
    let portal = Setup::default().settings(json!({"validators": validators})).start();
    portal.slash(&double_vote("v2", 1));
    let listed = |query: &str| open(&portal, &format!("/ui/validators?{query}")).links("/ui/validators/");
    assert_eq!(listed(""), ["v1", "v0", "v2"]);
    assert_eq!(listed("sort=name&page=99"), ["v1", "v2", "v0"]);
    assert_eq!(listed("sort=score"), ["v2", "v0", "v1"]);
    assert_eq!(listed("q=%C3%B6LB"), ["v0"]);
    assert_eq!(listed(&format!("q={}", public("v1"))), ["v1"]);
}

#[test]
fn search_and_the_list_read_only_the_validators_that_they_show() {
    let portal = Setup::default().validators(60, 10_000).start();
    // This validator is the last of 60 in every order. Its record is made unreadable, so a page that read it would
    // fail.
    assert_eq!(run_sql(&portal.database, "UPDATE validators SET data = 'damaged' WHERE id = 'v9'"), 1);
    for query in ["", "sort=name", "sort=score&q=v", "sort=frozen", "sort=strikes", "sort=missed"] {
        let page = open(&portal, &format!("/ui/validators?{query}"));
        assert_eq!(page.says("60 validators").links("/ui/validators/").len(), 50, "{query}");
    }
    open(&portal, "/ui/search?q=v").says("v10");
    open(&portal, "/ui/validators?q=%25").says("0 validators found");
    assert_ne!(portal.call("GET", "/ui/validators?page=2", &[], &[]).status, 200);
}

#[test]
fn a_validators_page_follows_its_jail_ban_and_history() {
    let portal = Setup::default().start();
    let hash = portal.slash(&double_vote("v0", 1));
    let page = open(&portal, "/ui/validators/v0");
    page.says("It may unjail from 2026-01-02 00:00:00 UTC").says("Banned from arbitration until epoch 100");
    page.says("Reputation 2,000 10,000 without its frozen cases").says("Stake has stayed at 10,000");
    assert_eq!(page.links("/ui/cases/"), [hash]);

    portal.advance(100 * EPOCH);
    let page = open(&portal, "/ui/validators/v0");
    page.says("It stays in jail until it signs an unjail").omits("Banned");
    page.says("Reputation went from 10,000 to 2,000 in 1 change").says("Stake went from 10,000 to 9,000 in 1 change");
}

#[test]
fn actions_are_listed_by_state() {
    let portal = Setup::default().start();
    let pause = |expires| json!({"until": at(DAY), "reason": "an incident", "expires_at": at(expires)});
    let expired = propose(&portal, "pause", pause(HOUR));
    let pending = propose(&portal, "pause", pause(DAY));
    let executed = portal.act(&["observer"], "deposit", json!({"validator_id": "v0", "amount": 1234})).executed();
    portal.advance(HOUR);
    for (state, id) in [("pending", pending), ("expired", expired), ("executed", executed)] {
        assert_eq!(open(&portal, &format!("/ui/actions?state={state}")).links("/ui/actions/"), [id]);
    }
    open(&portal, "/ui/actions").says("Deposit 1,234 for v0").says("23h 00m 00s left until it expires Pending 1 of 2");
}

#[test]
fn search_opens_a_single_answer_and_lists_several() {
    let portal = Setup::default().validators(12, 10_000).start();
    let hash = portal.slash(&reported_by("v-watch & co", double_vote("v0", 1)));
    let action = propose(&portal, "void", json!({"evidence": [hash], "reason": "a fault"}));
    let reported = report(&portal, "bad_batch", "v1", [0, 0], 12);
    let answers = [
        (hash.clone(), format!("/ui/cases/{hash}")),
        (format!("+0x{:.10}%E2%80%A6", hash.to_uppercase()), format!("/ui/cases/{hash}")),
        (action.clone(), format!("/ui/actions/{action}")),
        (reported.clone(), format!("/ui/cases/{reported}")),
        ("v1".into(), "/ui/validators/v1".into()),
        ("v-w".into(), "/ui/cases?reporter=v-watch+%26+co".into()),
    ];
    for (text, address) in answers {
        assert_eq!(portal.call("GET", &format!("/ui/search?q={text}"), &[], &[]).header("location"), address);
    }
    open(&portal, "/ui/search?q=v").says("v11").says("v-watch & co");
    for text in ["", "000000", "%00", "%FF", &"f".repeat(200)] {
        open(&portal, &format!("/ui/search?q={text}")).says("Nothing found");
    }
}

#[test]
fn a_reporter_sees_what_it_is_still_owed() {
    let portal = Setup::default().start();
    portal.slash(&reported_by("watch", double_vote("v0", 1)));
    portal.advance(DAY);
    portal.act(&["observer"], "payout", json!({"reporter": "watch", "amount": 150, "reference": "tx 1"})).executed();
    open(&portal, "/ui/reporters").says("Reward earned Still owed watch 1 0 200 50");
    open(&portal, "/ui/actions").says("Record a payment of 150 to watch");
}

#[test]
fn stake_that_moves_shows_as_power() {
    let portal = Setup::default().start();
    open(&portal, "/ui/validators").omits("Power");
    portal.advance(HOUR);
    let validators = json!([{"id": "v0", "key": public("v0"), "stake": 7000}]);
    let stakes = json!({"position": HOUR / ROUND, "time": at(HOUR), "validators": validators});
    portal.act(&["observer"], "set_stakes", stakes).executed();
    open(&portal, "/ui/validators/v0").says("Power 7,000 Unfrozen stake 10,000");
    open(&portal, "/ui/validators/v1").says("Out of the validator set");
    open(&portal, "/ui/actions").says("Set the stakes of 1 validator at position 120");
    open_case(&portal, &submit_all(&portal, [double_vote("v1", 121)].into_iter())[0])
        .says("had no power at that position");
}
