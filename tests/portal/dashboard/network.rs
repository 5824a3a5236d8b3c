//! The page of the network and its policy.

use super::*;

#[test]
fn every_setting_of_the_policy_is_on_the_page() {
    let portal = Setup::default().start();
    portal.govern("set_policy", json!({"policy": {"escrow_seconds": 36 * HOUR}})).executed();
    let pardon = json!({"validators": ["v1"], "from_position": 7, "to_position": 8, "reason": "a rollback"});
    portal.govern("pardon", pardon).executed();
    let page = open(&portal, "/ui/network");
    for name in portal.get("/status")["policy"].as_object().unwrap().keys().filter(|name| *name != "offences") {
        page.says(name);
    }
    page.says("escrow_seconds 36 hours")
        .says("Equivocation 10% 50% Yes Critical Shared")
        .says("v1, at positions 7 to 8");
    page.says("Any 2 of these 3").says(&public("g2")).says(&public("observer")).omits("The chain");
}
