//! Amounts and positions that no 64-bit column holds.

use crate::support::*;

#[test]
fn an_amount_above_2_to_the_64_is_exact_across_a_restart() {
    let stake = 2 * 10u128.pow(29) + 7;
    let mut portal = Setup::default().validators(4, stake).start();
    portal.advance(ROUND);
    portal.act(&["observer"], "deposit", json!({"validator_id": "v0", "amount": u64::MAX})).executed();
    portal.restart();
    let hash = portal.slash(&reported_by("watch", double_vote("v0", 0)));
    portal.restart();
    portal.advance(DAY);

    let slashed = stake / 10;
    assert_eq!(amount(&portal.case(&hash)["slash"]["stake_base"]), stake);
    assert_eq!(portal.balances("v0"), (stake + u128::from(u64::MAX) - slashed, 0));
    assert_eq!(amount(&portal.get("/reporters/watch")["paid_reward"]), slashed / 5);
    assert_eq!(amount(&portal.get("/status")["ledger"]["burned"]), slashed / 2);
}

#[test]
fn positions_on_both_sides_of_2_to_the_63_keep_their_order() {
    const MIDDLE: u64 = 1 << 63;
    let mut portal = Setup::default().settings(json!({"first_position": (MIDDLE - 20).to_string()})).start();
    portal.advance(HOUR);
    for (position, seconds) in [(MIDDLE - 10, 100), (MIDDLE + 10, 300), (u64::MAX, 400)] {
        portal.act(&["observer"], "mark", json!({"position": position, "time": at(seconds)})).executed();
    }
    let downtime = |from: u64, to: u64| json!({"offence": "downtime", "validator_id": "v1", "from_position": from, "to_position": to, "active_count": 4});
    portal.act(&["observer"], "report", downtime(MIDDLE - 5, MIDDLE + 4)).executed();
    portal.restart();

    portal.act(&["observer"], "report", downtime(MIDDLE - 9, MIDDLE - 5)).refused(409, "overlap");
    portal.act(&["observer"], "report", downtime(MIDDLE + 5, u64::MAX)).executed();
    assert_eq!(portal.balances("v1"), (9000, 1000));
    for (position, seconds) in [(MIDDLE, 200), (u64::MAX, 400)] {
        let case = portal.case(&portal.slash(&double_vote("v0", position)));
        assert_eq!((&case["position"], &case["offence_time"]), (&json!(position.to_string()), &json!(at(seconds))));
    }
}
