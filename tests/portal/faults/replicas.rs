//! Several portals on one PostgreSQL database.

use super::assert_sound;
use crate::support::*;

/// They start at the same moment, on an empty database.
fn replicas(setup: Setup) -> [Portal; 3] {
    assert!(postgres().is_some(), "set SLASHGATE_TEST_POSTGRES");
    let setup = Setup { database: Some(new_database(tempfile::tempdir().unwrap().path())), ..setup };
    std::thread::scope(|scope| [(); 3].map(|()| scope.spawn(|| setup.clone().start())).map(|it| it.join().unwrap()))
}

#[test]
#[ignore = "needs PostgreSQL"]
fn racing_replicas_open_one_case_and_pay_once() {
    let portals =
        replicas(Setup::default().validators(60, 10_000).settings(json!({"policy": {"reports_per_epoch": 0}})));
    let opened: usize = std::thread::scope(|scope| {
        let race = |(portal, root): (&Portal, &str)| {
            let offences =
                (0..60).map(|index| format!("v{index}")).map(|id| proof(&vote(&id, 0, "a"), &vote(&id, 0, root)));
            let opened = offences.filter(|proof| portal.post("/evidence?reporter=watch", proof).status == 201).count();
            portal.advance(DAY);
            opened
        };
        let racers: Vec<_> =
            portals.iter().zip(["b", "c", "d"]).map(|racer| scope.spawn(move || race(racer))).collect();
        racers.into_iter().map(|racer| racer.join().unwrap()).sum()
    });
    assert_eq!(opened, 60);
    for portal in &portals {
        assert_eq!(portal.get("/reporters/watch")["paid_reward"], (60 * 400).to_string());
        assert_eq!(portal.get("/status")["now"], at(3 * DAY));
        assert_sound(portal);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_read_on_one_replica_has_what_another_has_acknowledged() {
    let [first, second, third] = replicas(Setup::default());
    let score = || second.get("/validators/v0/reputation")["score"].clone();
    for round in 0..20 {
        assert_eq!(score(), 10_000);
        let case = first.slash(&double_vote("v0", round));
        assert_eq!(score(), 2000);
        let void = action("void", json!({"evidence": [case], "reason": "again"}));
        assert_eq!(third.post("/actions", &signed(&void, &["g0"])).status, 202);
        first.post("/actions", &signed(&void, &["g1"])).executed();
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn keys_and_votes_that_one_replica_learns_hold_on_the_others() {
    let [first, second, third] = replicas(Setup::default());
    first.govern("rotate_key", json!({"validator_id": "v0", "key": public("next"), "from_position": 5})).executed();
    second.post("/evidence", &double_vote("v0", 5)).refused(422, "sig_a_invalid");
    let newcomer = json!({"id": "new", "key": public("new"), "stake": 10_000});
    first.act(&["observer"], "register", json!({"validator": newcomer})).executed();
    assert_eq!(third.post("/votes", &vote("new", 0, "a")).body["accepted"], 1);
    assert_eq!(second.post("/votes", &vote("new", 0, "b")).body["conflicts"], 1);
    assert_eq!(first.balances("new"), (9500, 500));
}
