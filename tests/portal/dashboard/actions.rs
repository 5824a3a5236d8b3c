//! A pending action's true deadline and effect, in the API and on its page.

use super::*;

/// A case of `v0` that is due in 23 hours, and one of `v1` that is due in 24.
fn two_cases() -> (Portal, [String; 2]) {
    let portal = Setup::default().start();
    let first = portal.slash(&double_vote("v0", 1));
    portal.advance(HOUR);
    let second = portal.slash(&double_vote("v1", 2));
    (portal, [first, second])
}

fn preview(portal: &Portal, kind: &str, fields: Value) -> Value {
    let answer = portal.post("/actions/preview", &json!({"body": action(kind, fields)}));
    assert_eq!(answer.status, 200, "{}", answer.text);
    answer.body
}

#[test]
fn a_pardon_shows_the_same_effect_before_and_after_it_is_signed() {
    let (portal, cases) = two_cases();
    let pardon = json!({"validators": null, "from_position": 0, "to_position": 2, "reason": "a client bug"});
    let journal_size = portal.get("/status")["journal_size"].clone();
    let unsigned = preview(&portal, "pardon", pardon.clone());
    let refunds = json!([
        {"validator_id": "v0", "cases": 1, "amount": "1000"}, {"validator_id": "v1", "cases": 1, "amount": "2000"},
    ]);
    let expected = json!({"deadline": at(DAY), "cases": cases, "refunds": refunds, "obstacle": null, "pools_with": []});
    assert_eq!((&unsigned, &portal.get("/status")["journal_size"]), (&expected, &journal_size));

    let id = propose(&portal, "pardon", pardon);
    let pending = portal.get(&format!("/actions/{id}"));
    for field in ["deadline", "cases", "refunds", "pools_with"] {
        assert_eq!(pending[field], expected[field], "{field}");
    }
    assert_eq!(portal.walk("/actions"), [pending]);
    let page = open(&portal, &format!("/ui/actions/{id}"));
    page.says("23h 00m 00s left to approve It would excuse 2 frozen cases, and return 3,000 to 2 validators.");
    page.says("v1 2,000 1 case v0 1,000 1 case").says(&format!("slashgate revoke {id}"));
    assert_eq!(page.section("cases").links("/ui/cases/"), cases);
}

#[test]
fn the_deadline_is_the_first_of_the_expiry_and_the_changed_cases() {
    let (portal, [first, second]) = two_cases();
    let deadline =
        |kind, fields| preview(&portal, kind, with(fields, json!({"reason": "a fault"})))["deadline"].clone();
    assert_eq!(deadline("void", json!({"evidence": [second]})), at(DAY + HOUR));
    assert_eq!(deadline("void", json!({"evidence": [second], "expires_at": at(2 * HOUR)})), at(2 * HOUR));
    assert_eq!(deadline("pause", json!({"until": at(3 * DAY)})), at(DAY));

    let id = propose(&portal, "void", json!({"evidence": [first, second], "partial": true, "reason": "a fault"}));
    portal.advance(DAY - HOUR);
    let pending = portal.get(&format!("/actions/{id}"));
    assert_eq!((&pending["deadline"], &pending["cases"]), (&json!(at(DAY + HOUR)), &json!([second])));
}

#[test]
fn a_preview_names_what_would_refuse_the_action() {
    let (portal, [first, _]) = two_cases();
    let void = json!({"evidence": [first], "reason": "a fault"});
    let obstacle = |fields| preview(&portal, "void", fields)["obstacle"]["code"].clone();
    assert_eq!(obstacle(with(void.clone(), json!({"expires_at": at(0)}))), "action_expired");
    portal.advance(DAY);
    assert_eq!(obstacle(void.clone()), "not_frozen");
    let elsewhere = action("void", with(void, json!({"chain_id": "other-1"})));
    portal.post("/actions/preview", &json!({"body": elsewhere})).refused(422, "wrong_chain");
    portal.post("/actions/preview", &json!([])).refused(400, "malformed");
}

#[test]
fn proposals_that_pool_are_offered_once_with_who_is_missing() {
    let governance = json!({"threshold": 3, "members": (["g0", "g1", "g2"].map(public))});
    let portal = Setup::default().settings(json!({"governance": governance})).start();
    let hash = portal.slash(&double_vote("v0", 1));
    let void = json!({"evidence": [hash], "reason": "a fault"});
    let first = propose(&portal, "void", void.clone());
    assert_eq!(preview(&portal, "void", void.clone())["pools_with"], json!([first]));
    let second = portal.act(&["g1"], "void", void).body["id"].clone();

    let pending = portal.get(&format!("/actions/{first}"));
    assert_eq!(
        [&pending["approvals"], &pending["pools_with"], &pending["awaiting"]],
        [&json!(2), &json!([second]), &json!([public("g2")])]
    );
    assert_eq!(open_case(&portal, &hash).says("Approvals: 2 of 3").links("/ui/actions/"), [first.as_str()]);
    let page = format!("/ui/actions/{first}");
    open(&portal, &page)
        .says(&format!("{} Signed another proposal", public("g1")))
        .says(&format!("{} Has yet to approve", public("g2")));

    portal.act(&["g0"], "revoke", json!({"action": first})).executed();
    open(&portal, &page).says("Approvals 1 of 3").says(&format!("{} Took the approval back", public("g0")));
}
