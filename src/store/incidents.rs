//! Who has frozen cases, and when cases last changed.

use std::collections::HashMap;

use serde::Deserialize;

use super::Snapshot;
use super::param::{IntoParam, params};
use crate::rules::Failure;
use crate::types::{Epoch, Offence, Seq, Timestamp, ValidatorId};

impl Snapshot {
    /// The validators with a frozen case: any, or one of this offence and epoch.
    pub async fn accused(&mut self, incident: Option<(Offence, Epoch)>) -> Result<Vec<ValidatorId>, Failure> {
        // No index serves `offence || ''` or `epoch + 0`, so the planner uses the one of frozen cases.
        let (filter, params) = match incident {
            Some((offence, epoch)) => {
                ("AND offence || '' = ? AND epoch + 0 = ?", params![offence.as_str(), epoch].into())
            }
            None => ("", Vec::new()),
        };
        let sql = format!("SELECT DISTINCT validator FROM cases WHERE state = 'slashed_frozen' {filter}");
        self.tx.query(&sql, params).await?.iter().map(|row| row.text(0)?.parse().map_err(Failure::new)).collect()
    }

    /// When each of these entries was written. An entry starts with its number and its time, so little of it is read.
    pub async fn entry_times(&mut self, numbers: &[Seq]) -> Result<HashMap<Seq, Timestamp>, Failure> {
        #[derive(Deserialize)]
        struct Heading {
            seq: Seq,
            time: Timestamp,
        }
        let keys = numbers.iter().map(|seq| seq.into_param()).collect();
        let rows = self.tx.query_in("SELECT substr(leaf, 1, 100) FROM journal WHERE seq IN", keys).await?;
        let mut times = HashMap::new();
        for row in rows {
            let start = row.text(0)?.split(r#","type":"#).next().unwrap_or_default();
            let Heading { seq, time } = serde_json::from_str(&format!("{start}}}"))?;
            times.insert(seq, time);
        }
        Ok(times)
    }
}
