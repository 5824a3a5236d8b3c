//! Incidents, in the API and on their pages.

use super::*;

const FIRST: &str = "/ui/incidents/equivocation/0";

/// `v0` to `v4` of 16 sign twice, in the rounds 0, 1, 2, 0 and 1.
fn incident() -> (Portal, Vec<String>) {
    let portal = Setup::default().validators(16, 10_000).start();
    let cases = submit_all(&portal, (0..5).map(|index| double_vote(&format!("v{index}"), index % 3)));
    (portal, cases)
}

#[test]
fn what_an_incident_projects_is_what_its_deadlines_take() {
    let (portal, _) = incident();
    portal.advance(HOUR);
    portal.slash(&double_vote("v0", 9));
    let [found] = &portal.walk("/incidents")[..] else { panic!("expected one incident") };
    let frozen = &portal.get("/status")["ledger"]["frozen"];
    let expected = json!({
        "offence": "equivocation", "epoch": 0, "from_position": "0", "to_position": "9", "cases": 6, "validators": 5,
        "frozen": frozen, "projected": "10800", "deadline": at(DAY),
    });
    assert_eq!(*found, expected);

    portal.advance(DAY);
    assert_eq!(amount(&portal.get("/status")["ledger"]["staked"]), 160_000 - 10_800);
    assert_eq!(portal.get("/incidents")["items"], json!([]));
    open(&portal, FIRST).says("No case of this incident is frozen").omits("slashgate");
}

#[test]
fn each_page_of_incidents_has_whole_sums() {
    let portal = Setup::default().validators(16, 10_000).start();
    portal.advance(HOUR);
    report(&portal, "downtime", "v3", [1, 10], 16);
    portal.advance(3 * EPOCH - HOUR);
    // The first validator that is read has only the later incidents, so a short page must drop them for earlier ones.
    for (id, epochs) in [("v0", [2, 3]), ("v1", [0, 1]), ("v2", [0, 3])] {
        submit_all(&portal, epochs.into_iter().map(|epoch| double_vote(id, epoch * EPOCH / ROUND)));
    }
    let walked = portal.walk("/incidents?limit=1");
    assert_eq!(walked, portal.walk("/incidents"));
    let brief: Vec<_> =
        walked.iter().map(|it| format!("{} {} {}", it["epoch"], it["offence"], it["validators"])).collect();
    let expected = "0 equivocation 2, 0 downtime 1, 1 equivocation 1, 2 equivocation 1, 3 equivocation 2";
    assert_eq!(brief.join(", ").replace('"', ""), expected);
    portal.call("GET", "/incidents?cursor=x", &[], &[]).refused(400, "malformed");
}

#[test]
fn the_overview_leads_with_incidents() {
    let (portal, _) = incident();
    let page = open(&portal, "/");
    assert!(page.0.find("id=\"incidents\"") < page.0.find("id=\"queue\""));
    page.says(
        "Equivocation in epoch 0 positions 0 to 2 24h 00m 00s 2026-01-02 00:00:00 UTC 5 cases 5 validators 7,000 9,000",
    );
    assert_eq!(open(&portal, "/ui/incidents").links("/ui/incidents/"), ["equivocation/0"]);
    open(&portal, "/ui/queue").says("7,000 frozen in 5 cases; as things stand, 9,000 will be slashed.");
}

#[test]
fn in_a_flood_the_overview_leaves_the_sums_to_the_list_of_incidents() {
    let (mut portal, _) = incident();
    portal.kill();
    run_sql(&portal.database, r#"UPDATE head SET data = replace(data, '"frozen_cases":5', '"frozen_cases":10001')"#);
    portal.restart();
    open(&portal, "/").says("too many to sum on this page").says("v0 1,000 1,800").omits("will be slashed");
    open(&portal, "/ui/incidents").says("7,000 9,000");
}

#[test]
fn the_commands_cover_all_of_an_incident_or_the_selection() {
    let (portal, cases) = incident();
    let whole = open(&portal, FIRST);
    whole.says("5 cases against 5 validators are frozen, at positions 0 to 2").says("All of it: 5 cases");
    whole
        .says("slashgate pause --until 2026-01-04T00:00:00Z")
        .says("slashgate void --incident equivocation/0 --reason");
    assert_eq!(whole.section("offenders").links("/ui/cases/"), [0, 3, 1, 4, 2].map(|index| cases[index].clone()));

    let part = open(&portal, &format!("{FIRST}?only=1&validator=v0&validator=v1&validator=v2&from=1&to="));
    part.says("Your selection: 2 cases of 2 validators, with 2,600 frozen.");
    part.says(&format!("slashgate void {} {} --reason", cases[1], cases[2]));
    part.says(&format!("slashgate reduce {} {} --keep-bps 5000", cases[1], cases[2]));
    part.says("slashgate pardon v1 v2 --from-position 1 --to-position 2 --reason");

    open(&portal, &format!("{FIRST}?only=1")).says("No case is selected").omits("slashgate void");
    assert_eq!(portal.call("GET", &format!("{FIRST}?from=x"), &[], &[]).status, 400);
}

#[test]
fn an_incident_marks_whom_the_proposals_leave_out() {
    let (portal, cases) = incident();
    open(&portal, FIRST).omits("In no proposal");
    let id = propose(&portal, "void", json!({"evidence": cases[..4], "reason": "a client bug"}));
    let page = open(&portal, FIRST);
    page.says(&format!("slashgate approve {id}")).says("v4 1 case at position 1 In no proposal");
    assert_eq!(page.text().matches("In no proposal").count(), 1);
}

#[test]
fn a_pause_is_offered_only_as_far_as_the_policy_allows() {
    let offer = |seconds: u64| {
        let portal = Setup::default().settings(json!({"policy": {"max_pause_seconds": seconds}})).start();
        portal.slash(&double_vote("v0", 0));
        open(&portal, FIRST)
    };
    offer(DAY + 2 * HOUR + 1).says("slashgate pause --until 2026-01-02T02:00:00Z");
    offer(DAY).omits("slashgate pause");
}
