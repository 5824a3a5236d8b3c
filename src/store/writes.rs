//! Writing the rules' changes, a table at a time.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::to_string as json;

use super::keys::{case_key, numbered_key};
use super::notes::NETWORK_NOTE;
use super::packing::{pack_entry, pack_record};
use super::param::{IntoParam, Param, params};
use super::sql::Tx;
use super::tree::{Frontier, pack};
use crate::rules::Failure;
use crate::rules::books::storage::Changes;
use crate::rules::records::case::Case;

const REPLACE_DATA: &str = "ON CONFLICT (id) DO UPDATE SET data = excluded.data";

impl Tx {
    pub(super) async fn write(&mut self, changes: Changes, frontier: &mut Frontier) -> Result<(), Failure> {
        let Changes { mut cases, mut case_keys, .. } = changes;
        let entries = changes.entries.into_iter().map(|entry| {
            let nodes = pack(&frontier.push(entry.seq, entry.leaf.as_bytes()));
            Ok(params![entry.seq, entry.validator_id.as_ref(), entry.leaf.len(), nodes, pack_entry(entry.leaf)])
        });
        self.insert("journal (seq, validator, size, nodes, leaf)", "", entries).await?;

        // In the order of their keys, rows fill an index's pages one after another.
        cases.sort_unstable_by_key(|(id, _)| *id);
        self.insert(
            "cases (id, validator, reporter, offence, epoch, state, due, accepted, awaits, report_end, data)",
            "ON CONFLICT (id) DO UPDATE SET epoch = excluded.epoch, state = excluded.state, due = excluded.due, \
             accepted = excluded.accepted, awaits = excluded.awaits, report_end = excluded.report_end, data = excluded.data",
            cases.iter().map(|(_, case)| case_row(case)),
        )
        .await?;
        case_keys.sort_by_cached_key(|(key, _)| case_key(key));
        self.insert("case_keys (id, case_id)", "", case_keys.iter().map(|(key, id)| Ok(params![case_key(key), *id])))
            .await?;

        self.write_validators(&changes.validators).await?;
        let renamed = changes.validators.iter().filter(|(id, _)| changes.renamed.contains(id));
        self.write_names(renamed.map(|(_, validator)| validator).collect()).await?;
        self.write_keys(&changes.keys).await?;
        self.replace("tallies", changes.tallies.iter().map(|((epoch, id), row)| (numbered_key(*epoch, id), row)))
            .await?;
        self.replace("offenders", changes.offenders.iter().map(|(epoch, count)| (*epoch, count))).await?;
        self.replace("reporters", changes.reporters.iter().map(|(name, row)| (name, row))).await?;
        self.replace("marks", changes.marks.iter().map(|mark| (mark.position, mark))).await?;

        let actions = changes.actions.iter().map(|(id, action)| {
            let is_open = action.executed.is_none();
            let pool = action.pool.filter(|_| is_open);
            Ok(params![*id, action.seq, is_open.then_some(action.expires_at), pool, json(action)?])
        });
        let on_conflict = "ON CONFLICT (id) DO UPDATE SET open_until = excluded.open_until, pool = excluded.pool, data = excluded.data";
        self.insert("actions (id, seq, open_until, pool, data)", on_conflict, actions).await?;

        let scores = changes.score_changes.iter().map(|row| Ok(params![row.seq, pack_record(row)?]));
        self.insert("score_changes (seq, data)", "", scores).await?;
        let holdings: BTreeMap<_, _> =
            changes.holdings.iter().map(|row| ((&row.validator_id, row.time, row.seq), row)).collect();
        let holdings = holdings.into_iter().map(|((id, time, seq), row)| Ok(params![id, time, seq, json(row)?]));
        let on_conflict = "ON CONFLICT (validator, time, seq) DO UPDATE SET data = excluded.data";
        self.insert("holdings (validator, time, seq, data)", on_conflict, holdings).await?;
        let powers =
            changes.powers.iter().map(|row| Ok(params![&row.validator_id, row.position, row.time, json(row)?]));
        self.insert("powers (validator, position, time, data)", "", powers).await?;
        let committees = changes.committees.iter().map(|row| Ok(params![row.epoch, json(row)?]));
        self.insert("committees (epoch, data)", "", committees).await?;
        if let Some(network) = changes.network {
            self.set_note(NETWORK_NOTE, json(&network)?).await?;
        }
        Ok(())
    }

    /// Writes to a table that has only an `id` and its `data`.
    async fn replace(
        &mut self,
        table: &str,
        rows: impl ExactSizeIterator<Item = (impl IntoParam, impl Serialize)>,
    ) -> Result<(), Failure> {
        let rows = rows.map(|(id, record)| Ok(params![id, json(&record)?]));
        self.insert(&format!("{table} (id, data)"), REPLACE_DATA, rows).await
    }
}

fn case_row(case: &Case) -> Result<[Param; 11], Failure> {
    let frozen = case.frozen_slash();
    Ok(params![
        case.id,
        &case.validator_id,
        case.reporter.as_ref(),
        case.offence.as_str(),
        case.epoch,
        case.state().as_str(),
        frozen.map(|slash| slash.finalizes_at),
        frozen.map(|slash| slash.accepted),
        frozen.filter(|slash| slash.awaits_header).map(|_| case.position),
        (case.is_live() && !case.offence.is_safety()).then_some(case.position),
        pack_record(case)?,
    ])
}
