//! The rules where they meet HTTP and the database. The rule book itself is tested in `src/rules/tests`.

mod cooldown;
mod extremes;
mod verdicts;
mod votes;
