//! Inserts into several tables, sent as one statement. A commit of new cases writes to about ten tables, and a round
//! trip for each would take longer than the writing.

use super::statement::{Array, Statement, with_arrays};
use crate::rules::Failure;
use crate::store::param::Param;

/// The inserts that are not sent yet.
#[derive(Default)]
pub(super) struct PendingInserts {
    tables: Vec<String>,
    clauses: Vec<String>,
    columns: Vec<Array>,
}

/// `journal (seq, leaf)` as `journal`.
fn table_of(target: &str) -> &str {
    target.split(' ').next().unwrap_or(target)
}

impl PendingInserts {
    /// The parts of one statement do not see each other's rows, so only one of them may write to a table.
    pub fn conflicts_with(&self, target: &str) -> bool {
        self.tables.iter().any(|table| table == table_of(target))
    }

    pub fn add<const N: usize>(
        &mut self,
        target: &str,
        on_conflict: &str,
        mut rows: impl Iterator<Item = Result<[Param; N], Failure>>,
    ) -> Result<(), Failure> {
        let Some(first) = rows.next() else { return Ok(()) };
        let mut columns = first?.map(Array::of);
        for row in rows {
            columns.iter_mut().zip(row?).try_for_each(|(column, value)| column.push(value))?;
        }
        let table = table_of(target);
        let arrays = ["?"; N].join(",");
        self.clauses
            .push(format!("new_{table} AS (INSERT INTO {target} SELECT * FROM unnest({arrays}) {on_conflict})"));
        self.tables.push(table.into());
        self.columns.extend(columns);
        Ok(())
    }

    /// None if nothing is pending.
    pub fn take(&mut self) -> Option<Statement> {
        let Self { clauses, columns, .. } = std::mem::take(self);
        (!clauses.is_empty()).then(|| with_arrays(&format!("WITH {} SELECT", clauses.join(", ")), columns))
    }
}

#[cfg(test)]
mod tests {
    use sqlx::Execute;

    use super::*;
    use crate::store::param::params;

    #[test]
    fn any_number_of_rows_of_several_tables_make_one_statement() {
        let statement = |rows: u64| {
            let mut pending = PendingInserts::default();
            pending.add("marks (id, data)", "", (0..rows).map(|id| Ok(params![id, "{}"]))).unwrap();
            pending.add("notes (name)", "ON CONFLICT DO NOTHING", [Ok(params!["probe"])].into_iter()).unwrap();
            assert!(pending.conflicts_with("marks (id)") && !pending.conflicts_with("cases (id)"));
            let statement = pending.take().unwrap();
            assert!(pending.take().is_none());
            statement.sql().as_str().to_owned()
        };
        assert_eq!(statement(1), statement(500));
        assert_eq!(statement(1).matches("INSERT INTO").count(), 2);
    }
}
