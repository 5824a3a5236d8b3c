//! The first page.

use super::*;

#[test]
fn an_empty_portal_says_what_to_do_next() {
    let portal = Setup::default().start();
    let submit = format!("slashgate submit proof.json --url {}", portal.url);
    open(&portal, "/").says("Nothing is waiting for governance").says(&submit).says("The portal opened its books");
    open(&portal, "/ui/cases").says(&submit);
    open(&portal, "/ui/reporters").says("POST /evidence?reporter=NAME");
    open(&portal, "/ui/actions").says("To propose a void or a reduction");
}

#[test]
fn the_queue_is_by_deadline_with_countdowns_and_approvals() {
    let portal = Setup::default().start();
    let late = portal.slash(&double_vote("v0", 1));
    portal.advance(HOUR + 61);
    portal.govern("set_policy", json!({"policy": {"escrow_seconds": 2 * HOUR}})).executed();
    let soon = portal.slash(&double_vote("v1", 1));
    let alias = portal.post("/evidence", &proof(&vote("v0", 1, "b"), &vote("v0", 1, "c")));
    assert_eq!(alias.body["reason"], "duplicate");
    let void = propose(&portal, "void", json!({"evidence": portal.case(&late)["aliases"], "reason": "a fault"}));

    let queue = open(&portal, "/").section("queue");
    assert_eq!(queue.links("/ui/cases/"), [soon, late]);
    assert_eq!(queue.links("/ui/actions/"), [void]);
    queue.says("3,000 frozen in 2 cases");
    queue.says("2h 00m 00s 2026-01-01 03:01:01 UTC v1 2,000 2,000 None pending");
    queue.says("22h 58m 59s 2026-01-02 00:00:00 UTC v0 1,000 2,000 Void: 1 of 2");
}

#[test]
fn an_action_that_can_no_longer_run_is_not_offered_for_approval() {
    let portal = Setup::default().start();
    let kept = portal.slash(&double_vote("v0", 1));
    let voided = portal.slash(&double_vote("v1", 1));
    let both = propose(&portal, "void", json!({"evidence": [kept, voided], "reason": "a fault"}));
    let page = format!("/ui/actions/{both}");
    open(&portal, &page).says(&format!("slashgate approve {both}")).says("Has yet to approve");

    portal.govern("void", json!({"evidence": [voided], "reason": "only this one"})).executed();
    open(&portal, &page)
        .says("It can no longer run.")
        .says(&format!("case {voided} is voided"))
        .omits("slashgate approve");
    open(&portal, "/").section("queue").says("None pending");
    open_case(&portal, &kept).omits("slashgate approve");
}

#[test]
fn the_ledger_the_chart_and_the_events_follow_the_books() {
    let portal = Setup::default().start();
    portal.slash(&reported_by("watch", double_vote("v0", 1)));
    portal.advance(DAY);
    submit_all(&portal, [0, 1].into_iter().map(|round| double_vote("v1", EPOCH / ROUND * 2 + round)));

    let page = open(&portal, "/");
    page.says("40,000 deposited in all. Staked 37,000 Frozen 2,000 Burned 500 Treasury 300 Rewards 200 Withdrawn 0");
    page.says("Epoch 2 2026-01-01 06:00:00 UTC 2 cases Epoch 0 2026-01-01 00:00:00 UTC 1 case");
    page.section("events").says("Equivocation by v0: 1,000 slashed").says("A committee of 3 validators serves");

    portal.advance(100 * DAY);
    open(&portal, "/").says("Epoch 2 2026-01-01 06:00:00 UTC 2 cases");
}

#[test]
fn a_sandbox_and_a_pause_show_for_as_long_as_they_hold() {
    let portal = Setup::default().start();
    portal.govern("pause", json!({"until": at(3 * DAY), "reason": "an incident"})).executed();
    for path in ["/", "/ui/validators/v0"] {
        open(&portal, path).says("Sandbox.").says("nothing is finalized before 2026-01-04 00:00:00 UTC");
    }
    portal.advance(3 * DAY);
    open(&portal, "/").omits("Paused.");
    open(&Setup { clock: None, ..Setup::default() }.start(), "/").omits("Sandbox");
}
