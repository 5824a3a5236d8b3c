//! Tests of the rule book, on the real store. Those that need HTTP are in `tests/portal/rules`.

mod actions;
mod amounts;
mod approvals;
mod bases;
mod calendar;
mod cases;
mod chain;
mod escrow;
mod evaluation;
mod fixtures;
mod governance;
mod harness;
mod jail;
mod law;
mod lifecycle;
mod liveness;
mod model;
mod network_file;
mod parsers;
mod pure_slash;
mod random;
mod reputation;
mod stakes;
