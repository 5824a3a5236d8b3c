//! Observers' reports.

use serde_json::json;

use super::fixtures::*;
use super::harness::Harness;
use crate::rules::Code;
use crate::rules::records::case::{NotEnforced, State};

fn an_hour_in() -> Harness {
    let mut harness = Harness::new();
    harness.go_to(HOUR);
    harness
}

/// What the report freezes, and whether `v0` is then in jail.
fn cost(harness: &mut Harness, offence: &str, from: u64, to: u64) -> (u128, bool) {
    let hash = harness.run("report", report(offence, "v0", from, to));
    (harness.amount(hash), harness.validator("v0").jail.term().is_some())
}

#[test]
fn downtime_costs_by_the_round_and_jails_at_five_percent() {
    let alone = |rounds| cost(&mut an_hour_in(), "downtime", 1, rounds);
    assert_eq!([10, 99, 100, 300].map(alone), [(50, false), (495, false), (500, true), (1000, true)]);
    let mut harness = an_hour_in();
    let in_parts = [(1, 60), (101, 140), (201, 400)].map(|(from, to)| cost(&mut harness, "downtime", from, to));
    assert_eq!(in_parts, [(300, false), (200, true), (500, true)]);
}

#[test]
fn withholding_jails_at_100_rounds_in_a_row_in_whatever_order_they_are_reported() {
    let mut harness = an_hour_in();
    let ranges = [(1, 40), (61, 99), (101, 110), (41, 60), (100, 100)];
    let costs = ranges.map(|(from, to)| cost(&mut harness, "share_withholding", from, to));
    assert_eq!(costs, [(400, false), (100, false), (0, false), (0, false), (0, true)]);
}

#[test]
fn bad_batches_and_failed_ceremonies_cost_by_the_report_and_never_jail() {
    let mut harness = an_hour_in();
    let batches = [0, 10, 20, 30].map(|from| cost(&mut harness, "bad_batch", from, from + 9).0);
    let ceremonies = [0, 1, 2, 3, 4, 5].map(|round| cost(&mut harness, "dkg_failure", round, round).0);
    assert_eq!((batches, ceremonies), ([200, 200, 100, 0], [200, 200, 200, 200, 200, 0]));
    let validator = harness.validator("v0");
    assert_eq!((validator.jail.term(), validator.has_failed_dkg(0), validator.has_failed_dkg(1)), (None, true, false));
}

#[test]
fn rounds_before_the_first_position_count_for_nothing() {
    let mut harness = Harness::with(json!({"first_position": 1000}));
    harness.go_to(HOUR);
    assert_eq!(cost(&mut harness, "downtime", 0, 1009), (50, false));
    assert_eq!(cost(&mut harness, "share_withholding", 0, 1009), (100, false));
}

#[test]
fn a_report_may_not_overlap_a_live_one_of_the_same_offence() {
    let mut harness = an_hour_in();
    let live = harness.run("report", report("downtime", "v0", 10, 20));
    for (from, to) in [(0, 10), (20, 30), (12, 13), (0, 3000)] {
        harness.refuses("report", report("downtime", "v0", from, to), Code::Overlap, "positions 10 to 20");
    }
    harness.run("report", report("downtime", "v1", 10, 20));
    harness.run("report", report("bad_batch", "v0", 10, 20));
    harness.void(live);
    assert_eq!(cost(&mut harness, "downtime", 10, 20).0, 55);
}

#[test]
fn a_report_covers_past_positions_of_one_epoch() {
    let mut harness = Harness::new();
    let boundary = round(EPOCH);
    let mut refuses =
        |offence, id, from, to, code, words| harness.refuses("report", report(offence, id, from, to), code, words);
    refuses("equivocation", "nobody", 2, 1, Code::InvalidAction, "post the proof to /evidence");
    refuses("downtime", "nobody", 2, 1, Code::NotFound, "nobody");
    refuses("downtime", "v0", 2, 1, Code::InvalidAction, "at most to_position");
    refuses("invalid_vertex", "v0", 1, 2, Code::InvalidAction, "give 1 for both");
    harness.go_to(EPOCH - 1);
    harness.refuses("report", report("downtime", "v0", boundary, boundary), Code::InvalidAction, "report it then");
    harness.go_to(EPOCH);
    harness.refuses(
        "report",
        report("downtime", "v0", boundary - 1, boundary),
        Code::InvalidAction,
        "one report for each",
    );
    harness.run("report", report("downtime", "v0", boundary, boundary));
}

#[test]
fn a_report_is_enforced_until_the_end_of_the_next_epoch_and_from_a_quorum_up() {
    let mut harness = Harness::new();
    let outcome = |harness: &mut Harness, round, active: u32| {
        let hash =
            harness.run("report", merged(report("downtime", "v0", round, round), json!({"active_count": active})));
        harness.case(hash).not_enforced()
    };
    harness.go_to(2 * EPOCH - 1);
    assert_eq!(outcome(&mut harness, 0, 2), Some(NotEnforced::LivenessPaused));
    assert_eq!(outcome(&mut harness, 0, 3), None);
    harness.go_to(2 * EPOCH);
    assert_eq!(outcome(&mut harness, 1, 3), Some(NotEnforced::Expired));
}

#[test]
fn a_reported_invalid_vertex_is_the_same_offence_as_a_signed_one() {
    let mut harness = an_hour_in();
    let signed = |round| statements("invalid_vertex", round, &[("v0", invalid_vertex("a"))]);
    let proven = harness.open(&signed(1)).hash;
    let alias = harness.run("report", report("invalid_vertex", "v0", 1, 1));
    assert_eq!(harness.case(alias).hash, proven);

    let reported = harness.run("report", merged(report("invalid_vertex", "v0", 2, 2), json!({"active_count": 0})));
    let admitted = harness.submit(&signed(2)).unwrap();
    assert_eq!((admitted.is_duplicate, admitted.case.hash, admitted.case.state()), (true, reported, State::Frozen));
    assert_eq!(harness.balances("v0"), (9000, 1000));
}
