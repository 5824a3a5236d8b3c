//! Tests of the built `slashgate` binary, on loopback.
//!
//! They run on SQLite. With `SLASHGATE_TEST_POSTGRES=postgres://user@127.0.0.1:PORT`, each portal gets a new database
//! on that server instead.

mod support;

mod alerts;
mod api;
mod cli;
mod dashboard;
mod faults;
mod follow;
mod format_1;
mod format_2;
mod journal;
mod library;
mod peers;
mod rules;
