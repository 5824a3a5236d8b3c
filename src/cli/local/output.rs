//! All that a command prints. Portals and files hold other people's text, so control characters are escaped.

use std::fmt::{self, Write as _};
use std::io::{self, Write as _};
use std::sync::OnceLock;

use serde::Serialize;

use crate::display::plural;

static FIRST_ERROR: OnceLock<io::Error> = OnceLock::new();

/// Prints one line of a result on standard output.
macro_rules! say {
    () => { $crate::cli::local::output::print("\n") };
    ($($line:tt)+) => { $crate::cli::local::output::print(&$crate::cli::local::output::line(format_args!($($line)+))) };
}
pub(crate) use say;

/// Prints one line on standard error.
macro_rules! note {
    ($($line:tt)+) => { drop($crate::cli::local::output::try_note(format_args!($($line)+))) };
}
pub(crate) use note;

#[derive(Clone, Copy, clap::Args)]
pub(crate) struct Output {
    /// Print JSON, one document on a line
    #[arg(long)]
    pub json: bool,
}

impl Output {
    /// Prints `value` as JSON if that was asked for, and otherwise lets `text` print it.
    pub fn show<T: Serialize>(self, value: &T, text: impl FnOnce(&T)) -> anyhow::Result<()> {
        if self.json {
            print(&json_line(&serde_json::to_string(value)?));
        } else {
            text(value);
        }
        Ok(())
    }
}

/// Writes `text` unescaped. A closed pipe does not stop the command: `submit | head` still submits everything.
pub(crate) fn print(text: &str) {
    let mut out = io::stdout().lock();
    if let Err(error) = out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        let _ = FIRST_ERROR.set(error);
    }
}

/// Whether a write to standard output has failed.
pub(crate) fn is_closed() -> bool {
    FIRST_ERROR.get().is_some()
}

/// Why some of the output could not be written, as on a full disk.
pub(crate) fn write_error() -> Option<&'static io::Error> {
    FIRST_ERROR.get().filter(|error| error.kind() != io::ErrorKind::BrokenPipe)
}

/// Like [`note`], for a caller that must know that the line was written.
pub(crate) fn try_note(text: impl fmt::Display) -> io::Result<()> {
    io::stderr().write_all(line(text).as_bytes())
}

/// `text` as exactly one line, with the characters that could hide or reorder text escaped.
pub(crate) fn line(text: impl fmt::Display) -> String {
    let mut line = String::new();
    for c in text.to_string().chars() {
        if is_unsafe_on_terminal(c) { line.extend(c.escape_default()) } else { line.push(c) }
    }
    line + "\n"
}

/// The same JSON on one line, as safe on a terminal as [`line`] is.
pub(crate) fn json_line(json: &str) -> String {
    let mut line = String::with_capacity(json.len() + 1);
    // In JSON, raw line breaks and tabs occur only between values, so they can be dropped. The other unsafe characters
    // occur only inside strings, where an escape means the same.
    for c in json.chars().filter(|c| !matches!(c, '\n' | '\r' | '\t')) {
        if is_unsafe_on_terminal(c) {
            c.encode_utf16(&mut [0; 2]).iter().for_each(|unit| _ = write!(line, "\\u{unit:04x}"));
        } else {
            line.push(c);
        }
    }
    line + "\n"
}

/// Control characters, and those that are invisible or change the direction of text. Joiners stay: scripts need them.
fn is_unsafe_on_terminal(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}')
        || matches!(c, '\u{2060}'..='\u{206f}' | '\u{feff}' | '\u{e0000}'..='\u{e007f}')
}

/// Prints one fact under a heading.
pub(crate) fn field(name: &str, value: impl fmt::Display) {
    say!("  {name:<12}{value}");
}

/// Prints rows in columns.
pub(crate) fn table<const N: usize>(header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) {
    columns(header, rows).iter().for_each(|line| say!("{line}"));
}

/// The lines of a [`table`].
pub(crate) fn columns<const N: usize>(header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> Vec<String> {
    let rows: Vec<_> = std::iter::once(header.map(String::from)).chain(rows).collect();
    let widths: [_; N] = std::array::from_fn(|at| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0));
    let line = |row: &[String; N]| {
        let cells: String = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        cells.trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}

/// `1 proof`, `2000 proofs`. The command line prints plain digits, where the dashboard groups them.
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {}", plural(number as u64, noun))
}

/// `text` as one word of a POSIX shell.
pub(crate) fn shell_word(text: impl fmt::Display) -> String {
    let text = text.to_string();
    let is_bare = text.chars().all(|c| c.is_ascii_alphanumeric() || "@%+=:,./_-".contains(c));
    if is_bare { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_escapes_what_would_control_a_terminal() {
        assert_eq!(line("é\u{1b}[2J\r\n\u{9b}\u{202e}x"), "é\\u{1b}[2J\\r\\n\\u{9b}\\u{202e}x\n");
    }

    #[test]
    fn a_json_line_is_plain_and_means_the_same() {
        let json = "{\r\n\t\"a\": \"é\u{9b}\u{e0041}\\n\"}";
        assert_eq!(json_line(json), "{\"a\": \"é\\u009b\\udb40\\udc41\\n\"}\n");
        let read = |text: &str| serde_json::from_str::<serde_json::Value>(text).unwrap();
        assert_eq!(read(&json_line(json)), read(json));
    }
}
