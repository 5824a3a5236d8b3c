//! Who may post how often, and from where a sandbox may be reached.

use crate::support::*;

/// How many of 12 POSTs are limited, when each says that it was forwarded for `hops(index)`.
fn limited(portal: &Portal, hops: impl Fn(u32) -> String) -> usize {
    let post = |index| portal.call("POST", "/evidence", &[("x-forwarded-for", &hops(index))], b"{}");
    let refusals: Vec<_> = (0..12).map(post).filter(|answer| answer.status == 429).collect();
    for refusal in &refusals {
        refusal.refused(429, "rate_limited");
        assert_eq!(refusal.header("retry-after"), "1");
    }
    refusals.len()
}

#[test]
fn a_forwarded_address_is_not_believed_from_a_stranger() {
    let portal = Setup::default().flags(&["--rate-limit", "1"]).start();
    assert!(limited(&portal, |index| format!("127.0.1.{index}")) > 0);
    assert_eq!(portal.call("GET", "/status", &[], &[]).status, 200, "reads are not limited");
}

#[test]
fn behind_a_trusted_proxy_the_client_is_the_last_address_that_is_not_one() {
    let portal = Setup::default().flags(&["--rate-limit", "1", "--trusted-proxy", "127.0.0.0/24"]).start();
    assert_eq!(limited(&portal, |index| format!("127.0.1.{index}:4000, 127.0.0.9")), 0);
    assert!(limited(&portal, |index| format!("127.0.2.{index}, 127.0.3.1")) > 0, "it chose the first address itself");
    assert!(limited(&portal, |index| format!("2001:db8::{index}")) > 0, "one /64 is one client");
}

#[test]
fn a_sandbox_listens_only_on_loopback() {
    let mut portal = Portal::stopped(Setup::default().flags(&["--listen", "0.0.0.0:0"]));
    assert!(portal.try_restart().unwrap_err().contains("only on loopback"));
}

#[test]
fn a_real_portal_has_no_clock_to_move_and_settles_by_itself() {
    let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_millis() as i64;
    let settings = json!({"genesis_time": slashgate::Timestamp::from_millis(now), "policy": {"escrow_seconds": 1}});
    let portal = Setup { clock: None, ..Setup::default() }.settings(settings).start();
    portal.post("/sandbox/clock", &json!({"advance_seconds": 1})).refused(404, "not_found");
    let case = portal.slash(&double_vote("v0", 0));
    eventually("the case settles", || portal.case(&case)["state"] == "slashed_finalized");
    let case = portal.case(&case);
    assert_eq!(
        case["timeline"][1]["time"], case["slash"]["finalizes_at"],
        "it is dated at its deadline, whenever it ran"
    );
}
