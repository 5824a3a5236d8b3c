//! A database that stops answering, or stops taking writes, without going away.

use std::io::Write;
use std::process::Stdio;
use std::sync::mpsc;
use std::time::Duration;

use sqlx::{Connection, Executor};

use super::relay::{Relay, mentions};
use super::{assert_sound, is_ready};
use crate::support::*;

fn behind(relay: &Relay) -> Portal {
    Setup { database: Some(relay.database.clone()), ..Setup::default() }.start()
}

/// Runs `work` while another session holds the lock on the head row, which the writer needs.
#[tokio::main(flavor = "current_thread")]
async fn with_head_held(url: &str, work: impl FnOnce()) {
    if url.starts_with("sqlite:") {
        let mut holder = sqlx::SqliteConnection::connect(url).await.unwrap();
        holder.execute("BEGIN IMMEDIATE").await.unwrap();
        work();
        holder.close().await.unwrap();
    } else {
        let mut holder = sqlx::PgConnection::connect(url).await.unwrap();
        holder.execute("BEGIN; SELECT 1 FROM head FOR UPDATE").await.unwrap();
        work();
        holder.close().await.unwrap();
    }
}

#[test]
fn a_held_head_row_gives_503_while_reads_go_on() {
    let portal = Setup::default().start();
    with_head_held(&portal.database, || {
        portal.post("/evidence", &double_vote("v0", 0)).refused(503, "overloaded");
        assert!(!is_ready(&portal));
        assert_eq!(portal.balances("v0"), (10_000, 0));
    });
    eventually("it is ready again", || is_ready(&portal));
    portal.slash(&double_vote("v0", 0));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_writer_that_falls_silent_with_the_head_locked_is_replaced() {
    let relay = Relay::start();
    let portal = behind(&relay);
    portal.slash(&double_vote("v0", 0));
    let mut is_armed = true;
    relay.silence(move |message| mentions(message, "COMMIT\0") && std::mem::take(&mut is_armed));
    portal.post("/evidence", &double_vote("v1", 0)).refused(503, "overloaded");
    assert!(!is_ready(&portal));
    eventually("it is ready again", || is_ready(&portal));
    portal.slash(&double_vote("v1", 0));
    assert_sound(&portal);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn readers_that_fall_silent_at_any_point_give_their_connections_up() {
    let relay = Relay::start();
    let portal = behind(&relay);
    relay.silence(|message| mentions(message, "FROM reporters"));
    portal.call("GET", "/reporters", &[], &[]).refused(503, "overloaded");

    relay.silence(|message| mentions(message, "ROLLBACK"));
    for _more_than_there_are_connections in 0..12 {
        eventually("a read is answered", || portal.call("GET", "/status", &[], &[]).status == 200);
    }

    relay.silence(|_| false);
    portal.get("/reporters");
    let mut is_armed = true;
    relay.silence(move |message| mentions(message, "READ ONLY") && std::mem::take(&mut is_armed));
    eventually("a read is answered", || portal.call("GET", "/status", &[], &[]).status == 200);
}

#[test]
#[cfg(unix)]
#[ignore = "needs PostgreSQL"]
fn a_silent_server_fails_every_request_and_does_not_outlast_sigterm() {
    use rustix::process::{Pid, Signal, kill_process};

    let relay = Relay::start();
    let mut portal = behind(&relay);
    relay.silence(|_| true);
    portal.post("/evidence", &double_vote("v0", 0)).refused(503, "overloaded");
    portal.call("GET", "/validators/v0/reputation", &[], &[]).refused(503, "overloaded");
    assert!(!is_ready(&portal));
    let process = portal.process.as_mut().unwrap();
    kill_process(Pid::from_child(process), Signal::TERM).unwrap();
    eventually("it has ended", || process.try_wait().unwrap().is_some());
    assert!(process.wait().unwrap().success(), "{}", portal.log());
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_session_that_is_read_only_is_replaced() {
    let portal = Setup::default().start();
    let (server, name) = portal.database.rsplit_once('/').unwrap();
    let administer = |sql: String| run_sql(&format!("{server}/postgres"), &sql);
    administer(format!("ALTER DATABASE {name} SET default_transaction_read_only = on"));
    administer(format!("SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '{name}'"));
    portal.post("/evidence", &double_vote("v0", 0)).refused(503, "overloaded");
    assert!(!is_ready(&portal));
    assert_eq!(portal.balances("v0"), (10_000, 0));
    eventually("the log names the cause", || portal.log().contains("read-only"));

    administer(format!("ALTER DATABASE {name} RESET default_transaction_read_only"));
    portal.slash(&double_vote("v0", 0));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn nothing_is_sent_at_start_up_that_a_stock_pgbouncer_refuses() {
    let relay = Relay::start();
    let (sent, seen) = mpsc::channel();
    relay.silence(move |message| sent.send(message.to_vec()).is_err());
    let _portal = behind(&relay);
    let startups: Vec<_> = seen.try_iter().filter(|message| message.get(4..8) == Some(&[0, 3, 0, 0])).collect();
    assert!(!startups.is_empty());
    for startup in startups {
        let words: Vec<_> = std::str::from_utf8(&startup[8..]).unwrap().trim_end_matches('\0').split('\0').collect();
        for name in words.into_iter().step_by(2) {
            assert!(["user", "database", "DateStyle", "client_encoding", "TimeZone"].contains(&name), "{name}");
        }
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn an_import_outlasts_a_pause_that_would_cut_a_writer_off() {
    let portal = Setup::default().start();
    portal.slash(&double_vote("v0", 0));
    let file = slashgate().args(["export", "-", "--database", &portal.database]).output().unwrap().stdout;
    let mut copy = Portal::stopped(Setup::default());
    let mut import =
        slashgate().args(["import", "-", "--database", &copy.database]).stdin(Stdio::piped()).spawn().unwrap();
    let (most, rest) = file.split_at(file.len() - 10);
    let mut input = import.stdin.take().unwrap();
    input.write_all(most).unwrap();
    std::thread::sleep(Duration::from_secs(23));
    input.write_all(rest).unwrap();
    drop(input);
    assert!(import.wait().unwrap().success());
    copy.restart();
    assert_eq!(copy.balances("v0"), (9000, 1000));
}
