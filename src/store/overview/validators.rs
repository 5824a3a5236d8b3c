//! Searching and sorting validators by their narrow rows, so that only one page of whole records is read.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use crate::rules::Failure;
use crate::rules::records::validator::Validator;
use crate::store::Snapshot;
use crate::store::param::{IntoParam, Param, params};
use crate::store::sql::Tx;
use crate::types::ValidatorId;

/// Any few hex digits are somewhere in most keys.
const SHORTEST_KEY_PART: usize = 12;

#[derive(Default)]
pub(crate) struct ValidatorFilter {
    /// A part of an id, a name, an operator or a key, in lower case and with no control character. Empty for all.
    pub text: String,
    /// Those that match by a name that the registry does not hold.
    pub also: Vec<ValidatorId>,
}

pub(crate) enum ValidatorOrder {
    MostPower,
    MostFrozen,
    LowestScore,
    MostStrikes,
    /// By the lower-case name, or by the text that is given in its place.
    Name(BTreeMap<ValidatorId, String>),
}

/// The SQL that the two databases spell differently.
struct Spellings {
    /// The function that gives the offset of a substring.
    find: &'static str,
    /// The `value`s of a parameter that is a JSON array.
    array: &'static str,
    /// The `key`s and `value`s of a parameter that is a JSON object.
    object: &'static str,
    bytewise: &'static str,
}

const SQLITE: Spellings = Spellings { find: "instr", array: "json_each(?)", object: "json_each(?)", bytewise: "" };

const POSTGRES: Spellings = Spellings {
    find: "strpos",
    array: "json_array_elements_text(CAST(? AS json))",
    object: "json_each_text(CAST(? AS json))",
    bytewise: r#"COLLATE "C""#,
};

impl ValidatorFilter {
    /// A `WHERE` clause on `validator_names`, with its parameters.
    fn filter(&self, Spellings { find, array, .. }: &Spellings) -> Result<(String, Vec<Param>), Failure> {
        if self.text.is_empty() {
            return Ok(Default::default());
        }
        let mut sql = format!("WHERE {find}(words, ?) > 0");
        let mut params = Vec::from(params![self.text.as_str()]);
        if self.text.len() >= SHORTEST_KEY_PART {
            sql += &format!(" OR {find}(keys, ?) > 0");
            params.push(self.text.as_str().into_param());
        }
        if !self.also.is_empty() {
            sql += &format!(" OR id IN (SELECT value FROM {array})");
            params.push(serde_json::to_string(&self.also)?.into_param());
        }
        Ok((sql, params))
    }
}

impl Snapshot {
    fn spellings(&self) -> &'static Spellings {
        if matches!(self.tx, Tx::Postgres(_)) { &POSTGRES } else { &SQLITE }
    }

    pub async fn count_matching_validators(&mut self, search: &ValidatorFilter) -> Result<usize, Failure> {
        let (filter, params) = search.filter(self.spellings())?;
        let table = if filter.is_empty() { "validators" } else { "validator_names" };
        let rows = self.tx.query(&format!("SELECT COUNT(*) FROM {table} {filter}"), params).await?;
        Ok(rows.first().map_or(Ok(0), |row| row.count(0))? as usize)
    }

    /// The matching validators at these ranks of the order. Ties go by id.
    pub async fn matching_validators(
        &mut self,
        search: &ValidatorFilter,
        order: &ValidatorOrder,
        ranks: Range<usize>,
    ) -> Result<Vec<Validator>, Failure> {
        let Spellings { object, bytewise, .. } = self.spellings();
        let (filter, filter_params) = search.filter(self.spellings())?;
        let figures = match filter.is_empty() {
            true => "SELECT id FROM validators",
            false => "SELECT id FROM validator_names JOIN validators USING (id)",
        };
        let mut params = Vec::new();
        let query = match order {
            ValidatorOrder::MostPower => format!("{figures} {filter} ORDER BY power DESC"),
            ValidatorOrder::MostFrozen => format!("{figures} {filter} ORDER BY frozen DESC"),
            ValidatorOrder::LowestScore => format!("{figures} {filter} ORDER BY score"),
            ValidatorOrder::MostStrikes => format!("{figures} {filter} ORDER BY strikes DESC"),
            ValidatorOrder::Name(given) => {
                params.push(serde_json::to_string(given)?.into_param());
                format!(
                    "WITH given AS MATERIALIZED (SELECT key, value FROM {object}) \
                     SELECT id FROM validator_names LEFT JOIN given ON given.key = id {filter} \
                     ORDER BY COALESCE(given.value, name) {bytewise}"
                )
            }
        };
        params.extend(filter_params);
        params.extend(params![ranks.len(), ranks.start]);
        let rows = self.tx.query(&format!("{query}, id LIMIT ? OFFSET ?"), params).await?;
        let ids = rows.iter().map(|row| row.text(0)?.parse().map_err(Failure::new));
        let ids = ids.collect::<Result<Vec<ValidatorId>, _>>()?;
        let records = self.validators_among(&ids).await?;
        let mut by_id: HashMap<_, _> = records.into_iter().map(|record| (record.id.clone(), record)).collect();
        Ok(ids.iter().filter_map(|id| by_id.remove(id)).collect())
    }
}
