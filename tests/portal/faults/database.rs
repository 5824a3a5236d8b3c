//! Databases that the portal must not touch, and one that goes away.

use std::process::Command;

use super::{assert_sound, is_ready};
use crate::support::*;

fn on_sqlite() -> Setup {
    Setup { database: Some("sqlite://portal.db".into()), ..Setup::default() }
}

#[test]
fn a_second_process_on_one_sqlite_file_is_refused_under_any_name() {
    let first = on_sqlite().start();
    let mut names = vec![first.folder.path().join("portal.db")];
    #[cfg(unix)]
    {
        names.push(first.folder.path().join("link.db"));
        std::os::unix::fs::symlink("portal.db", &names[1]).unwrap();
    }
    for name in names {
        let mut second =
            Portal::stopped(Setup { database: Some(format!("sqlite://{}", name.display())), ..Setup::default() });
        assert!(second.try_restart().unwrap_err().contains("another slashgate process is using it"));
    }
    first.slash(&double_vote("v0", 0));
}

#[test]
fn a_database_from_a_newer_release_is_refused_untouched() {
    let mut portal = Setup::default().start();
    portal.slash(&double_vote("v0", 0));
    portal.kill();
    run_sql(&portal.database, "UPDATE _sqlx_migrations SET version = 999 WHERE version = 2");
    let file = portal.folder.path().join("portal.db");
    let bytes = std::fs::read(&file).ok();

    portal.setup.clock = Some(at(9 * DAY));
    assert!(portal.try_restart().unwrap_err().contains("a newer release wrote it, in format version 999"));
    assert!(std::fs::read(&file).ok() == bytes);

    run_sql(&portal.database, "UPDATE _sqlx_migrations SET version = 2 WHERE version = 999");
    portal.setup.clock = Some(at(0));
    portal.restart();
    assert_eq!((portal.get("/status")["now"].clone(), portal.balances("v0")), (json!(at(0)), (9000, 1000)));
}

#[test]
fn a_file_that_is_not_ours_is_refused_untouched() {
    let mut portal = Portal::stopped(on_sqlite());
    let file = portal.folder.path().join("portal.db");
    run_sql(&format!("sqlite://{}?mode=rwc", file.display()), "CREATE TABLE recipes (name TEXT)");
    for (bytes, cause) in
        [(std::fs::read(&file).unwrap(), "another program's tables"), (vec![b'x'; 5000], "not a database")]
    {
        std::fs::write(&file, &bytes).unwrap();
        assert!(portal.try_restart().unwrap_err().contains(cause), "{}", portal.log());
        assert!(std::fs::read(&file).unwrap() == bytes);
    }
}

#[test]
fn another_programs_migrations_or_tables_are_named_as_such() {
    let blob = if postgres().is_some() { ("BYTEA", "'ab'") } else { ("BLOB", "x'ab'") };
    let migrations = |version: u64| {
        let (kind, value) = blob;
        format!(
            "CREATE TABLE _sqlx_migrations (version BIGINT, description TEXT, checksum {kind}); \
             INSERT INTO _sqlx_migrations VALUES ({version}, 'books', {value})"
        )
    };
    for (sql, cause) in [
        (migrations(1), "another program's migrations"),
        (migrations(20_240_101_120_000), "another program's migrations"),
        ("CREATE TABLE notes (text TEXT)".into(), "another program's tables, such as \"notes\""),
    ] {
        let mut portal = Portal::stopped(Setup::default());
        let creating = if postgres().is_some() { "" } else { "?mode=rwc" };
        run_sql(&format!("{}{creating}", portal.database), &sql);
        assert!(portal.try_restart().unwrap_err().contains(cause), "{}", portal.log());
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_database_that_is_not_utf8_opens_only_if_it_holds_books() {
    let mut portal = Portal::stopped(Setup::default().validators(4, 10u128.pow(25)).flags(&["--log-key", "log.key"]));
    std::fs::write(portal.folder.path().join("log.key"), key("log").reveal()).unwrap();
    portal.database += "_ascii";
    let (server, name) = portal.database.rsplit_once('/').unwrap();
    let create = format!("CREATE DATABASE {name} ENCODING 'SQL_ASCII' LOCALE 'C' TEMPLATE template0");
    run_sql(&format!("{server}/postgres"), &create);
    assert!(portal.try_restart().unwrap_err().contains("its encoding is SQL_ASCII"), "{}", portal.log());

    // This also shows that the refusal has left no table behind.
    run_sql(&portal.database, include_str!("../format_1/postgres.sql"));
    portal.restart();
    assert!(portal.log().contains("WARN") && portal.log().contains("encoding is SQL_ASCII"), "{}", portal.log());
}

#[test]
fn a_database_keeps_to_its_network_file_and_its_clock() {
    let mut portal = Setup::default().start();
    let genesis = portal.setup.clone();
    for (changed, named) in [
        (genesis.clone().settings(json!({"policy": {"escrow_seconds": 60}})), "policy.escrow_seconds is 60"),
        (genesis.clone().validators(5, 10_000), "validators.v4 is present in the network file but absent"),
        (genesis.clone().validators(4, 10_001), "validators.v0.stake"),
        (Setup { clock: None, ..genesis.clone() }, "made with --sandbox-clock"),
    ] {
        portal.setup = changed;
        assert!(portal.try_restart().unwrap_err().contains(named), "{}", portal.log());
    }
    portal.setup = genesis.settings(json!({"policy": {"escrow_seconds": "86400"}, "first_position": 0}));
    portal.setup.network["validators"].as_array_mut().unwrap().reverse();
    assert_eq!(portal.try_restart(), Ok(()), "the same network in other words is no difference");
}

#[test]
#[ignore = "needs PostgreSQL to itself, and SLASHGATE_TEST_PG_CTL: a command that takes `stop` or `start`"]
fn a_database_restart_gives_503_until_it_is_back() {
    let pg_ctl = |arguments: &str| {
        let command = format!("{} {arguments}", std::env::var("SLASHGATE_TEST_PG_CTL").unwrap());
        assert!(Command::new("sh").args(["-c", &command]).status().unwrap().success());
    };
    let portal = Setup::default().start();
    let case = portal.slash(&double_vote("v0", 0));
    portal.get("/validators/v0/reputation");

    pg_ctl("stop --mode immediate");
    let answers =
        [portal.post("/evidence", &double_vote("v1", 0)), portal.call("GET", "/validators/v0/reputation", &[], &[])];
    let was_ready = is_ready(&portal);
    pg_ctl("start");
    for answer in answers {
        answer.refused(503, "overloaded");
    }
    assert!(!was_ready);

    eventually("it is ready again", || is_ready(&portal));
    assert_eq!(portal.case(&case)["state"], "slashed_frozen");
    portal.slash(&double_vote("v1", 0));
    assert_sound(&portal);
}
