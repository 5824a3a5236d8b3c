//! Progress bars.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A bar on standard error. It is drawn only if that is a terminal.
pub(crate) fn progress_bar(template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear)
}

/// Shows how many entries are done, of how many.
pub(crate) fn entry_progress() -> impl Fn(u64, u64) {
    let bar = progress_bar("{wide_bar} {human_pos}/{human_len} entries, {eta} left");
    move |done, known| {
        bar.set_length(known);
        bar.set_position(done);
    }
}
