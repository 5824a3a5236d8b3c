//! The validators' rows, with the columns and tables that answer questions about all of them without parsing records.

use super::packing::pack_record;
use super::param::{Param, params};
use super::sql::Tx;
use crate::crypto::PublicKey;
use crate::rules::Failure;
use crate::rules::books::storage::{ConsensusKey, ValidatorSearch};
use crate::rules::records::jail::JailTerm;
use crate::rules::records::validator::Validator;
use crate::types::{Name, Position, Seq, ValidatorId};

impl Tx {
    pub(super) async fn write_validators(&mut self, validators: &[(ValidatorId, Validator)]) -> Result<(), Failure> {
        self.insert(
            "validators (id, data, status, jailed, stake, power, frozen, score, strikes, weight, jail_ends, may_release)",
            "ON CONFLICT (id) DO UPDATE SET data = excluded.data, \
             status = excluded.status, jailed = excluded.jailed, stake = excluded.stake, \
             power = excluded.power, frozen = excluded.frozen, score = excluded.score, strikes = excluded.strikes, \
             weight = excluded.weight, jail_ends = excluded.jail_ends, may_release = excluded.may_release",
            validators.iter().map(|(_, validator)| row(validator)),
        )
        .await
    }

    pub(super) async fn write_names(&mut self, validators: Vec<&Validator>) -> Result<(), Failure> {
        self.insert(
            "validator_names (id, operator, name, words, keys)",
            "ON CONFLICT (id) DO UPDATE SET operator = excluded.operator, name = excluded.name, \
             words = excluded.words, keys = excluded.keys",
            validators.into_iter().map(|validator| Ok(names(validator))),
        )
        .await
    }

    pub(super) async fn write_keys(&mut self, keys: &[(Seq, ConsensusKey)]) -> Result<(), Failure> {
        let rows = keys.iter().map(|(seq, it)| Ok(params![it.key.to_string(), &it.validator_id, it.from, *seq]));
        self.insert("validator_keys (id, validator, position, seq)", "", rows).await
    }

    pub(super) async fn keys_after(&mut self, seq: Seq) -> Result<Vec<ConsensusKey>, Failure> {
        let rows = self.query("SELECT id, validator, position FROM validator_keys WHERE seq > ?", params![seq]).await?;
        let read = |row: super::row::Row| {
            Ok(ConsensusKey {
                key: PublicKey::stored(row.text(0)?).map_err(Failure::new)?,
                validator_id: row.text(1)?.parse().map_err(Failure::new)?,
                from: Position(u64::from_be_bytes(row.blob(2)?.try_into().map_err(Failure::new)?)),
            })
        };
        rows.into_iter().map(read).collect()
    }

    pub(super) async fn find_validators(&mut self, search: ValidatorSearch<'_>) -> Result<Vec<ValidatorId>, Failure> {
        let (sql, params): (_, Vec<_>) = match search {
            ValidatorSearch::After { id, limit } => (
                "SELECT id FROM validators WHERE id > ? ORDER BY id LIMIT ?",
                params![id.map_or("", ValidatorId::as_str), limit].into(),
            ),
            ValidatorSearch::WithKey(key) => {
                ("SELECT validator FROM validator_keys WHERE id = ?", params![key.to_string()].into())
            }
            ValidatorSearch::RunBy(operator) => (
                "SELECT named.id FROM validator_names AS named CROSS JOIN validators \
                 WHERE operator = ? AND validators.id = named.id AND status <> 'withdrawn'",
                params![operator].into(),
            ),
            ValidatorSearch::Heaviest { at_least, limit } => (
                "SELECT id FROM validators WHERE weight >= ? ORDER BY weight DESC, id LIMIT ?",
                params![at_least, limit].into(),
            ),
            ValidatorSearch::TermOver { by } => {
                ("SELECT id FROM validators WHERE jail_ends <= ? ORDER BY id", params![by].into())
            }
            ValidatorSearch::NextTermToEnd => {
                ("SELECT id FROM validators WHERE jail_ends IS NOT NULL ORDER BY jail_ends LIMIT 1", Vec::new())
            }
            ValidatorSearch::MayRelease => ("SELECT id FROM validators WHERE may_release = 1 ORDER BY id", Vec::new()),
        };
        self.query(sql, params).await?.iter().map(|row| row.text(0)?.parse().map_err(Failure::new)).collect()
    }
}

fn row(validator: &Validator) -> Result<[Param; 12], Failure> {
    let term = validator.jail.term();
    Ok(params![
        &validator.id,
        pack_record(validator)?,
        validator.bond.as_str(),
        u64::from(term.is_some()),
        validator.stake,
        validator.voting_power(),
        validator.frozen,
        u64::from(validator.reputation.current.score),
        validator.jail.strikes(),
        validator.election_weight(),
        term.and_then(JailTerm::end),
        u64::from(validator.may_release()),
    ])
}

fn names(validator: &Validator) -> [Param; 5] {
    let id = validator.id.as_str();
    let words = [id].into_iter().chain(validator.name.iter().chain(&validator.operator).map(Name::as_str));
    let mut keys: Vec<_> = validator.keys.iter().map(|(_, key)| key).chain(&validator.control_key).collect();
    keys.dedup();
    params![
        &validator.id,
        validator.operator.as_ref(),
        validator.name.as_ref().map_or(id, Name::as_str).to_lowercase(),
        Vec::from_iter(words).join("\n").to_lowercase(),
        Vec::from_iter(keys.iter().map(ToString::to_string)).join("\n"),
    ]
}
