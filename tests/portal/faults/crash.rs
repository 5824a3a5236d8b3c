//! Being killed, and being asked to stop.

use std::collections::HashSet;
use std::sync::mpsc;

use super::assert_sound;
use crate::support::*;

#[test]
fn repeated_kills_under_load_lose_nothing_acknowledged_and_apply_nothing_twice() {
    let mut portal = Setup::default().validators(100, 10_000).start();
    let offences = (0..8).flat_map(|round| (0..100).map(move |index| double_vote(&format!("v{index}"), round)));
    let proofs: Vec<_> = offences.map(|proof| reported_by("watch", proof).to_string()).collect();
    let mut acknowledged = HashSet::new();
    for (life, share) in proofs.chunks(100).enumerate() {
        let url = portal.url.clone();
        let (sender, answers) = mpsc::channel();
        std::thread::scope(|scope| {
            // Two clients race for each proof: one posts them singly, the other in batches.
            for part in share.chunks(10) {
                let post = |path, body: &str| request("POST", &format!("{url}{path}"), &[], body.as_bytes()).ok();
                let singles = sender.clone();
                let batches = sender.clone();
                scope.spawn(move || {
                    for answer in part.iter().map_while(|proof| post("/evidence", proof)) {
                        singles.send(answer.body["evidence"]["hash"].clone()).unwrap();
                    }
                });
                scope.spawn(move || {
                    for answer in part.rchunks(3).map_while(|some| post("/evidence/batch", &some.join("\n"))) {
                        answer.body["results"]
                            .as_array()
                            .unwrap()
                            .iter()
                            .for_each(|it| batches.send(it["hash"].clone()).unwrap());
                    }
                });
            }
            drop(sender);
            acknowledged.extend(answers.iter().take(10 + 13 * life));
            portal.kill();
        });
        acknowledged.extend(answers);
        portal.restart();
        let stored: HashSet<_> = portal.walk("/evidence?limit=1000").iter().map(|case| case["hash"].clone()).collect();
        assert!(acknowledged.is_subset(&stored), "a case was lost in life {life}");
    }

    assert_eq!(portal.call("POST", "/evidence/batch", &[], proofs.join("\n").as_bytes()).status, 200);
    portal.advance(DAY);
    assert_eq!(portal.get("/reporters/watch")["cases"], 800);
    assert_eq!(portal.get("/status")["ledger"]["staked"], "500000", "each has lost the epoch's maximum of half");
    assert_sound(&portal);
}

#[test]
fn a_kill_while_deadlines_settle_pays_each_reporter_once() {
    let mut portal =
        Setup::default().validators(200, 10_000).settings(json!({"policy": {"reports_per_epoch": 0}})).start();
    portal
        .post("/evidence/batch?reporter=watch", &(0..200).map(|index| double_vote(&format!("v{index}"), 0)).collect());
    portal.advance(DAY - 1);
    for delay in [5, 20, 60] {
        let url = format!("{}/sandbox/clock", portal.url);
        let advance = std::thread::spawn(move || request("POST", &url, &[], br#"{"advance_seconds": 1}"#).is_ok());
        std::thread::sleep(std::time::Duration::from_millis(delay));
        portal.restart();
        let was_answered = advance.join().unwrap();
        let frozen = portal.get("/status")["frozen_cases"].clone();
        assert!(frozen == 0 || (frozen == 200 && !was_answered), "{frozen} are frozen");
    }
    portal.advance(1);
    assert_eq!(portal.get("/reporters/watch")["paid_reward"], (200 * 400).to_string());
    assert_sound(&portal);
}

#[cfg(unix)]
#[test]
fn sigterm_finishes_the_request_under_way() {
    use std::io::Write;

    use rustix::process::{Pid, Signal, kill_process};

    let mut portal = Setup::default().start();
    let proof = double_vote("v0", 0).to_string();
    let mut upload = portal.begin_post("/evidence", proof.len());
    let mut process = portal.process.take().unwrap();
    kill_process(Pid::from_child(&process), Signal::TERM).unwrap();
    eventually("it drains", || portal.log().contains("draining"));
    upload.write_all(proof.as_bytes()).unwrap();
    assert!(rest_of(upload).starts_with("HTTP/1.1 201"));
    assert!(process.wait().unwrap().success());
    portal.restart();
    assert_eq!(portal.balances("v0"), (9000, 1000));
}
