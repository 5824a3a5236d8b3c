//! The calculation of a slash, as a case's page shows it.

use super::*;

/// Each line of a case's calculation, without its explanation.
fn sum(portal: &Portal, hash: &str) -> String {
    let page = open_case(portal, hash).0;
    let table = page.split_once("<table class=\"sum\">").unwrap().1.split_once("</table>").unwrap().0;
    let line = |row: &str| {
        let (name, rest) = row.split_once("<small>")?;
        Some(Page(format!("{name}{}", rest.split_once("</small>")?.1)).text())
    };
    table.split("</tr>").filter_map(line).collect::<Vec<_>>().join("; ")
}

#[test]
fn repeats_double_until_the_cap() {
    let portal = Setup::default().start();
    let cases = submit_all(&portal, (1..=4).map(|round| double_vote("v0", round)));
    let start = "Base 10,000; Rate × 10%; Correlation × 1";
    assert_eq!(sum(&portal, &cases[0]), format!("{start}; Repeat × 1; Cap at most 50%; At the deadline 1,000"));
    assert_eq!(
        sum(&portal, &cases[3]),
        format!(
            "{start}; Repeat × 8; Cap at most 50%; Owed in all = 5,000; Owed before − 4,000; At the deadline 1,000"
        )
    );
    open_case(&portal, &cases[2]).says("Cap Not passed");
    open_case(&portal, &cases[3]).says("Cap Reached");
}

#[test]
fn correlation_a_reduction_and_a_void_each_have_a_line() {
    let portal = Setup::default().validators(10, 10_000).start();
    let cases = submit_all(&portal, ["v0", "v1"].into_iter().map(|id| double_vote(id, 1)));
    portal.govern("reduce", json!({"evidence": [cases[1]], "keep_bps": 5000, "reason": "half"})).executed();
    let start = "Base 10,000; Rate × 10%; Correlation × 1.3333…; Repeat × 1; Cap at most 50%; Reduction × 50%";
    assert_eq!(sum(&portal, &cases[1]), format!("{start}; At the deadline 666"));
    portal.govern("void", json!({"evidence": [cases[1]], "reason": "none"})).executed();
    assert_eq!(sum(&portal, &cases[1]), format!("{start}; Voided − 666; Slashed 0"));
}

#[test]
fn liveness_counts_rounds_and_meets_no_correlation() {
    let portal = Setup::default().start();
    portal.advance(HOUR);
    report(&portal, "downtime", "v0", [1, 10], 3);
    assert_eq!(
        sum(&portal, &report(&portal, "downtime", "v0", [11, 40], 3)),
        "Base 10,000; Rate × 0.05%; Count × 40; Cap at most 10%; Owed in all = 200; Owed before − 50; \
         At the deadline 150"
    );
}

#[test]
fn the_other_presets_show_their_own_formula() {
    let second_case = |preset: &str| {
        let portal = Setup::default().settings(json!({"policy": {"preset": preset}})).start();
        sum(&portal, &submit_all(&portal, (1..=2).map(|round| double_vote("v0", round)))[1])
    };
    assert_eq!(second_case("flat"), "Base 9,000; Rate × 10%; Slashed 900");
    assert!(second_case("tombstone").ends_with("Owed in all = 500; Owed before − 500; At the deadline 0"));
}

#[test]
fn the_largest_amounts_are_exact() {
    let portal = Setup::default().validators(1, 10u128.pow(30) - 1).start();
    let hash = portal.slash(&double_vote("v0", 1));
    open_case(&portal, &hash).says(" 99,999,999,999,999,999,999,999,999,999 of its stake is frozen");
    portal.advance(DAY);
    open(&portal, "/ui/validators/v0").says(
        "Stake went from 999,999,999,999,999,999,999,999,999,999 to 900,000,000,000,000,000,000,000,000,000 in 1 change",
    );
}
