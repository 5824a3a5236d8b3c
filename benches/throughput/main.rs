//! Loads the release binary over loopback, with full durability, and prints each figure beside its baseline.
//!
//!     cargo bench --bench throughput                    every part, the first with 100,000 and then 1,000,000 cases
//!     cargo bench --bench throughput -- 20000 50000     the first part alone, with other numbers of stored cases
//!     cargo bench --bench throughput -- scaling         larger networks alone
//!     cargo bench --bench throughput -- follow          catching up with a chain alone
//!
//! With `SLASHGATE_BENCH_POSTGRES=postgres://…/an_empty_database` the first part uses that database in place of SQLite.

mod baseline;
mod follow;
mod load;
mod messages;
mod portal;
mod report;
mod scaling;
mod server;
mod workloads;

use anyhow::Context;

fn main() -> anyhow::Result<()> {
    if let Ok(constant) = std::env::var(baseline::BARE_ROUTE) {
        return baseline::serve_constant(constant);
    }
    let mut parts: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if parts.is_empty() {
        parts = ["100000", "1000000", "scaling", "follow"].map(String::from).into();
    }
    let mut bench = None;
    for part in parts {
        match part.as_str() {
            "follow" => follow::run()?,
            "scaling" => scaling::run()?,
            cases => {
                let cases =
                    cases.parse().context("each argument is a number of stored cases, or the name of a part")?;
                let bench = match &mut bench {
                    Some(bench) => bench,
                    None => bench.insert(workloads::Bench::start(std::env::var("SLASHGATE_BENCH_POSTGRES").ok())?),
                };
                bench.measure_with(cases)?;
            }
        }
    }
    Ok(())
}
