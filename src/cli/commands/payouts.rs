//! `slashgate payouts`

use crate::cli::client::describe::total;
use crate::cli::client::names::Names;
use crate::cli::client::portal::PortalFlag;
use crate::cli::local::output::{self, Output, count, note, say, table};
use crate::types::{Amount, Name};
use crate::views::ReporterView;

/// The largest amount that a spreadsheet shows exactly, since it keeps 15 digits of a number.
const LARGEST_EXACT: Amount = Amount(999_999_999_999_999);

/// With one of these in front, a spreadsheet takes a cell for a formula.
const FORMULA_SIGNS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

#[derive(clap::Args)]
pub(super) struct Args {
    /// Print CSV with the columns reporter, owed and label. No cell of it is a formula
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    #[command(flatten)]
    portal: PortalFlag,
    #[command(flatten)]
    output: Output,
}

pub(super) async fn run(args: Args) -> anyhow::Result<()> {
    let portal = args.portal.connect()?;
    let mut reporters: Vec<ReporterView> = portal.get_all(&["reporters"], &[]).await?;
    reporters.retain(|reporter| reporter.owed > Amount::ZERO);
    if args.output.json {
        return reporters.iter().try_for_each(|reporter| args.output.show(reporter, |_| ()));
    }
    let names = Names::of_labels(&portal).await?;
    if args.csv {
        return print_csv(&reporters, &names);
    }
    let owed = total(reporters.iter().map(|reporter| reporter.owed));
    say!("{} is owed to {}.", names.amount(owed), count(reporters.len(), "reporter"));
    if !reporters.is_empty() {
        say!();
        let row = |it: &ReporterView| [names.reporter(&it.reporter), it.owed.to_string(), names.amount(it.owed)];
        let rows = reporters.iter().map(row);
        if names.has_unit() {
            table(["REPORTER", "OWED", "WHICH IS"], rows);
        } else {
            table(["REPORTER", "OWED"], rows.map(|[reporter, owed, _]| [reporter, owed]));
        }
    }
    Ok(())
}

fn print_csv(reporters: &[ReporterView], names: &Names) -> anyhow::Result<()> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(["reporter", "owed", "label"])?;
    for ReporterView { reporter, owed, .. } in reporters {
        let label = names.labels.reporter(reporter).map_or("", Name::as_str);
        writer.write_record([text_cell(reporter.as_str()), owed.to_string(), text_cell(label)])?;
    }
    String::from_utf8(writer.into_inner()?)?.lines().for_each(|line| output::print(&output::line(line)));
    if reporters.iter().any(|reporter| reporter.owed > LARGEST_EXACT) {
        note!("Some amounts have over 15 digits, which a spreadsheet rounds: import the column `owed` as text.");
    }
    Ok(())
}

/// Puts an apostrophe where a spreadsheet would read a formula or a number. Many of them also split at semicolons.
fn text_cell(text: &str) -> String {
    let guarded = |part: &str| {
        let is_formula = part.trim_start_matches(|c: char| c.is_whitespace() || c == '"').starts_with(FORMULA_SIGNS);
        let is_number = part.trim().parse::<f64>().is_ok() && part.contains(|c: char| c.is_ascii_digit());
        if is_formula || is_number { format!("'{part}") } else { part.into() }
    };
    text.split(';').map(guarded).collect::<Vec<_>>().join(";")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_stays_text_in_a_spreadsheet() {
        for (name, cell) in [
            ("cosmos1abc", "cosmos1abc"),
            ("0x00ff", "0x00ff"),
            ("a-b=c", "a-b=c"),
            ("=1+1", "'=1+1"),
            (" @SUM(A1)", "' @SUM(A1)"),
            ("a;-2+3", "a;'-2+3"),
            ("a;\"=1\"", "a;'\"=1\""),
            ("007", "'007"),
            ("12e3", "'12e3"),
        ] {
            assert_eq!(text_cell(name), cell);
        }
    }
}
