//! A disk that takes no more. These use SQLite whatever the run was given, since it is the portal's own disk.

use std::process::Command;

use rustix::process::{Pid, Resource, Rlimit, prlimit};

use super::{assert_sound, is_ready};
use crate::support::*;

fn portal_in(folder: &std::path::Path) -> Portal {
    let database = Some(format!("sqlite://{}/portal.db", folder.display()));
    Setup { database, ..Setup::default() }.validators(100, 10_000).start()
}

/// Posts proofs until one is refused, checks how the portal behaves then, and that it recovers after `make_room`.
fn outlasts_a_full_disk(portal: &Portal, make_room: impl FnOnce()) {
    let proof = |index| double_vote(&format!("v{index}"), 0);
    let mut answers = (0..100).map(|index| (index, portal.post("/evidence", &proof(index))));
    let (stored, refusal) = answers.find(|(_, answer)| answer.status != 201).expect("the disk fills up");
    refusal.refused(503, "overloaded");
    assert_eq!(refusal.header("retry-after"), "1");
    portal.post("/evidence/batch", &json!([proof(stored)])).refused(503, "overloaded");
    assert!(!is_ready(portal));
    assert_eq!(portal.call("GET", "/healthz", &[], &[]).status, 200);
    assert_eq!(portal.get("/status")["frozen_cases"], stored, "reads go on, and show nothing of the refused proof");

    make_room();
    eventually("it is ready again", || is_ready(portal));
    portal.slash(&proof(stored));
    assert_eq!(portal.get("/status")["frozen_cases"], stored + 1);
    assert_sound(portal);
}

#[test]
fn a_file_that_cannot_grow_gives_503_until_it_can() {
    let folder = tempfile::tempdir().unwrap();
    let portal = portal_in(folder.path());
    let limit_files = |current| {
        let process = Pid::from_child(portal.process.as_ref().unwrap());
        prlimit(Some(process), Resource::Fsize, Rlimit { current, maximum: None }).unwrap();
    };
    limit_files(Some(folder.path().join("portal.db-wal").metadata().unwrap().len() + 300_000));
    outlasts_a_full_disk(&portal, || limit_files(None));
}

#[test]
#[ignore = "needs root, to mount a small file system"]
fn a_full_file_system_gives_503_until_it_has_room() {
    struct Mounted(tempfile::TempDir);

    impl Drop for Mounted {
        fn drop(&mut self) {
            let _ = Command::new("umount").arg(self.0.path()).status();
        }
    }

    let disk = Mounted(tempfile::tempdir().unwrap());
    assert!(
        Command::new("mount")
            .args(["-t", "tmpfs", "-o", "size=8m", "none"])
            .arg(disk.0.path())
            .status()
            .unwrap()
            .success()
    );
    let ballast = disk.0.path().join("ballast");
    std::fs::write(&ballast, vec![1; 6 << 20]).unwrap();
    outlasts_a_full_disk(&portal_in(disk.0.path()), || std::fs::remove_file(ballast).unwrap());
}
