//! Loads the release binary over loopback, with full durability, and prints each figure beside its baseline.
//!
//!     cargo bench --bench throughput                    with 100,000 and then 1,000,000 stored cases
//!     cargo bench --bench throughput -- 20000 50000     with other numbers of them
//!
//! With `SLASHGATE_BENCH_POSTGRES=postgres://…/an_empty_database` it uses that database in place of SQLite.

mod baseline;
mod load;
mod messages;
mod server;
mod workloads;

use anyhow::Context;

use self::workloads::{Bench, Figures};

fn main() -> anyhow::Result<()> {
    if let Ok(constant) = std::env::var(baseline::BARE_ROUTE) {
        return baseline::serve_constant(constant);
    }
    let sizes = std::env::args().skip(1).filter(|argument| argument != "--bench").map(|size| size.parse());
    let mut sizes: Vec<usize> = sizes.collect::<Result<_, _>>().context("each argument is a number of stored cases")?;
    if sizes.is_empty() {
        sizes = vec![100_000, 1_000_000];
    }

    let mut bench = Bench::start(std::env::var("SLASHGATE_BENCH_POSTGRES").ok())?;
    let mut first: Option<(usize, Figures)> = None;
    for size in sizes {
        bench.fill_to(size)?;
        let figures = bench.measure()?;
        print(size, &figures);
        match &first {
            Some((smaller, before)) => print_growth(*smaller, before, &figures),
            None => first = Some((size, figures)),
        }
    }
    Ok(())
}

fn print(size: usize, figures: &Figures) {
    println!("\n{size} stored cases");
    for rate in &figures.rates {
        let share = 100.0 * rate.per_second / rate.baseline;
        let (work, per_second, name, baseline) = (rate.work, rate.per_second, rate.baseline_name, rate.baseline);
        println!("  {work:<28}{per_second:>8.0}/s {share:>5.1}% of {name} = {baseline:.0}/s");
        if let Some([median, p99, longest]) = rate.latency {
            println!("  {:<28}median {median:.1?}, p99 {p99:.1?}, longest {longest:.1?}", "");
        }
    }
    println!("  {:<28}{:>8.1} ms", "start-up", figures.start_up.as_secs_f64() * 1000.0);
    if let Some(bytes) = figures.peak_memory {
        println!("  {:<28}{:>8.0} MB", "peak resident memory", bytes as f64 / 1e6);
    }
}

fn print_growth(smaller: usize, before: &Figures, after: &Figures) {
    println!("  time against that with {smaller}:");
    for (before, after) in before.rates.iter().zip(&after.rates) {
        println!("    {:<26}{:>8.2}x", after.work, before.per_second / after.per_second);
    }
    println!("    {:<26}{:>8.2}x", "start-up", after.start_up.div_duration_f64(before.start_up));
}
