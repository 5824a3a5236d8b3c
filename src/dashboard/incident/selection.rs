//! The part of an incident that a member has chosen, as the page's form sends it.

use std::collections::HashSet;
use std::str::FromStr;

use crate::rules::{Code, Refusal};
use crate::types::{InvalidValue, Position, ValidatorId};
use crate::views::incident::ProjectedCase;

#[derive(Default)]
pub(super) struct Selection {
    /// None selects all validators, including those whose cases arrive later.
    validators: Option<HashSet<ValidatorId>>,
    pub from: Option<Position>,
    pub to: Option<Position>,
}

impl Selection {
    /// A form sends nothing for a box that is not ticked, so it sends `only` to tell "none" from "all".
    pub fn read(query: &[(String, String)]) -> Result<Self, Refusal> {
        let mut selection = Self::default();
        for (name, value) in query.iter().filter(|(_, value)| !value.trim().is_empty()) {
            match name.as_str() {
                "only" => _ = selection.validators.get_or_insert_default(),
                "validator" => _ = selection.validators.get_or_insert_default().insert(parse(name, value)?),
                "from" => selection.from = Some(parse(name, value)?),
                "to" => selection.to = Some(parse(name, value)?),
                _ => {}
            }
        }
        Ok(selection)
    }

    pub fn has_validator(&self, id: &ValidatorId) -> bool {
        self.validators.as_ref().is_none_or(|chosen| chosen.contains(id))
    }

    /// A report is selected only if its whole range is, since a void undoes the whole report.
    pub fn has(&self, case: &ProjectedCase) -> bool {
        self.has_validator(&case.validator_id)
            && self.from.is_none_or(|from| from <= case.from_position)
            && self.to.is_none_or(|to| case.to_position <= to)
    }
}

fn parse<T: FromStr<Err = InvalidValue>>(name: &str, value: &str) -> Result<T, Refusal> {
    value.trim().parse().map_err(|why| Code::Malformed.because(format!("query: {name}: {why}")))
}
