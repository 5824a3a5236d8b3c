//! Resolving what a person types, a name or the start of a hash, to an id.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use anyhow::bail;
use serde::Serialize;
use unicode_normalization::UnicodeNormalization as _;

use super::names::Names;
use super::portal::PortalClient;
use crate::api::Matches;
use crate::cli::local::exit::Usage;
use crate::cli::local::output::note;
use crate::rules::Code;
use crate::types::{Digest, HashPrefix, InvalidValue, Name, ValidatorId, excerpt};
use crate::views::incident::IncidentKey;
use crate::views::{ReporterView, ValidatorView};

/// The hash of a case or the id of an action, or its start.
#[derive(Clone, Serialize)]
#[serde(untagged)]
pub(crate) enum HashOrPrefix {
    Full(Digest),
    Prefix(HashPrefix),
}

impl FromStr for HashOrPrefix {
    type Err = InvalidValue;

    /// The dashboard ends a shortened hash with an ellipsis, which may be copied with it.
    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let text = text.trim().trim_end_matches(['…', '.']);
        if let Ok(incident) = text.parse::<IncidentKey>() {
            return Err(InvalidValue(format!("that is an incident; for its cases, write --incident {incident}")));
        }
        text.parse().map(Self::Full).or_else(|_| text.parse().map(Self::Prefix))
    }
}

/// Resolves by asking a portal. With no portal, it accepts only full hashes and ids.
#[derive(Clone, Copy)]
pub(crate) struct Lookup<'a>(pub Option<&'a PortalClient>);

impl<'a> Lookup<'a> {
    pub fn portal(self, needed_for: impl fmt::Display) -> Result<&'a PortalClient, Usage> {
        self.0.ok_or_else(|| Usage(format!("only a portal can look up {needed_for}; leave out --chain-id to ask one")))
    }

    pub async fn case(self, hash: &HashOrPrefix) -> anyhow::Result<Digest> {
        match hash {
            HashOrPrefix::Full(hash) => Ok(*hash),
            HashOrPrefix::Prefix(prefix) => only_match("case", prefix, &self.matches(prefix).await?.cases),
        }
    }

    pub async fn action(self, id: &HashOrPrefix) -> anyhow::Result<Digest> {
        match id {
            HashOrPrefix::Full(id) => Ok(*id),
            HashOrPrefix::Prefix(prefix) => only_match("action", prefix, &self.matches(prefix).await?.actions),
        }
    }

    pub async fn matches(self, prefix: &HashPrefix) -> anyhow::Result<Matches> {
        let portal = self.portal(format_args!("the hash that starts with {prefix}"))?;
        let mut matches: Matches = portal.get(&["search"], &[("q", &prefix.to_string())]).await?;
        // An action's id decides what gets signed, so an id that does not start with the typed digits is dropped.
        matches.actions.retain(|id| (prefix.first..=prefix.last).contains(id));
        Ok(matches)
    }

    /// An id that the portal does not know is used as given, since the validator may be registered before the action
    /// runs.
    pub async fn validator(self, given: &Name) -> anyhow::Result<ValidatorId> {
        let id = given.as_str().parse::<ValidatorId>();
        if let (Ok(id), None) = (&id, self.0) {
            return Ok(id.clone());
        }
        let found = find_validator(self.portal(excerpt(given.as_str()))?, given).await?;
        match (found, id) {
            (Some(found), _) => {
                if found.as_str() != given.as_str() {
                    note!("{given} is the validator {found}.");
                }
                Ok(found)
            }
            (None, Ok(id)) => Ok(id),
            (None, Err(_)) => {
                bail!(Code::UnknownValidator.because(format!("no validator is called {}", excerpt(given.as_str()))))
            }
        }
    }

    pub async fn reporter(self, given: &Name) -> anyhow::Result<Name> {
        let Some(portal) = self.0 else { return Ok(given.clone()) };
        let found = find_reporter(portal, given).await?.unwrap_or_else(|| given.clone());
        if found != *given {
            note!("{given} is the reporter {found}.");
        }
        Ok(found)
    }
}

pub(crate) fn only_match(kind: &str, prefix: &HashPrefix, found: &[Digest]) -> anyhow::Result<Digest> {
    match found {
        [] => bail!(Code::NotFound.because(format!("no {kind} starts with {prefix}"))),
        [hash] => Ok(*hash),
        _ => bail!("more than one {kind} starts with {prefix}; give more digits: {}", comma_list(found)),
    }
}

/// Finds a validator by its id or address, else by its label, else by its registered name or moniker.
pub(crate) async fn find_validator(portal: &PortalClient, given: &Name) -> anyhow::Result<Option<ValidatorId>> {
    if given.as_str().parse::<ValidatorId>().is_ok()
        && let Some(validator) = portal.find::<ValidatorView>(&["validators", given.as_str()]).await?
    {
        return Ok(Some(validator.id));
    }
    let names = Names::fetch(portal).await?;
    match find_by_name(given, &names.labels.validators)? {
        Some(id) => Ok(Some(id)),
        None => find_by_name(given, &names.validator_names),
    }
}

/// Finds a reporter by the name under which it reports, else by its label.
pub(crate) async fn find_reporter(portal: &PortalClient, given: &Name) -> anyhow::Result<Option<Name>> {
    let mut found = None;
    // These two cannot be segments of a URL's path.
    if ![".", ".."].contains(&given.as_str()) {
        found = portal.find::<ReporterView>(&["reporters", given.as_str()]).await?.map(|view| view.reporter);
    }
    let labels = Names::of_labels(portal).await?.labels;
    match (found, find_by_name(given, &labels.reporters)) {
        // Anybody may report under a name that copies another's label.
        (Some(name), Ok(Some(other))) if name != other => {
            note!("Note: {name} is taken as a reporter's own name. It is also the label of the reporter {other}.");
            Ok(Some(name))
        }
        (Some(name), _) => Ok(Some(name)),
        (None, labelled) => labelled,
    }
}

/// The id that has this name, ignoring case. Fails if there are several.
fn find_by_name<K: Clone + fmt::Display>(given: &Name, names: &BTreeMap<K, Name>) -> anyhow::Result<Option<K>> {
    let folded = |name: &Name| name.as_str().trim().to_lowercase().nfc().collect::<String>();
    let wanted = folded(given);
    let ids: Vec<_> = names.iter().filter(|(_, name)| folded(name) == wanted).map(|(id, _)| id).collect();
    match ids[..] {
        [] => Ok(None),
        [id] => Ok(Some(id.clone())),
        _ => bail!("more than one is called {}; give one of these: {}", excerpt(given.as_str()), comma_list(&ids)),
    }
}

fn comma_list(items: &[impl fmt::Display]) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
}
