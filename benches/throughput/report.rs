//! One line for each figure, with its baseline from the same run.

use std::time::Duration;

pub fn rate(work: &str, per_second: f64, baseline_name: &str, baseline: f64) {
    let share = 100.0 * per_second / baseline;
    println!("  {work:<34}{per_second:>9.0}/s {share:>5.1}% of {baseline_name} = {baseline:.0}/s");
}

pub fn times(work: &str, time: Duration, baseline_name: &str, baseline: Duration) {
    let ratio = time.div_duration_f64(baseline);
    println!("  {work:<34}{time:>11.2?} {ratio:>5.2}x {baseline_name} = {baseline:.2?}");
}

/// Nothing is printed where the system does not tell.
pub fn bytes(what: &str, bytes: Option<u64>) {
    match bytes {
        Some(bytes @ 1_000_000..) => println!("  {what:<34}{:>8.0} MB", bytes as f64 / 1e6),
        Some(bytes) => println!("  {what:<34}{bytes:>9} B"),
        None => {}
    }
}
