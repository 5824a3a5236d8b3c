//! From what a person types, a name or the start of a hash, to the id that it stands for.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use anyhow::bail;
use serde::Serialize;
use unicode_normalization::UnicodeNormalization as _;

use super::names::Names;
use super::portal::Remote;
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
pub(crate) enum Hash {
    Whole(Digest),
    Prefix(HashPrefix),
}

impl FromStr for Hash {
    type Err = InvalidValue;

    /// The dashboard ends a shortened hash with an ellipsis, which may be copied with it.
    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let text = text.trim().trim_end_matches(['…', '.']);
        if let Ok(incident) = text.parse::<IncidentKey>() {
            return Err(InvalidValue(format!("that is an incident; for its cases, write --incident {incident}")));
        }
        text.parse().map(Self::Whole).or_else(|_| text.parse().map(Self::Prefix))
    }
}

/// Asks a portal. With none, it takes only whole hashes and ids.
#[derive(Clone, Copy)]
pub(crate) struct Lookup<'a>(pub Option<&'a Remote>);

impl<'a> Lookup<'a> {
    pub fn portal(self, needed_for: impl fmt::Display) -> Result<&'a Remote, Usage> {
        self.0.ok_or_else(|| Usage(format!("only a portal can look up {needed_for}; leave out --chain-id to ask one")))
    }

    pub async fn case(self, hash: &Hash) -> anyhow::Result<Digest> {
        match hash {
            Hash::Whole(hash) => Ok(*hash),
            Hash::Prefix(prefix) => only_match("case", prefix, &self.matches(prefix).await?.cases),
        }
    }

    pub async fn action(self, id: &Hash) -> anyhow::Result<Digest> {
        match id {
            Hash::Whole(id) => Ok(*id),
            Hash::Prefix(prefix) => only_match("action", prefix, &self.matches(prefix).await?.actions),
        }
    }

    pub async fn matches(self, prefix: &HashPrefix) -> anyhow::Result<Matches> {
        let portal = self.portal(format_args!("the hash that starts with {prefix}"))?;
        let mut matches: Matches = portal.get(&["search"], &[("q", &prefix.to_string())]).await?;
        // An id pins what is signed, so the portal must not swap the digits that were typed.
        matches.actions.retain(|id| (prefix.first..=prefix.last).contains(id));
        Ok(matches)
    }

    /// An id that the portal does not know is taken as it is, since the action may be for later.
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
        _ => bail!("more than one {kind} starts with {prefix}; give more digits: {}", listed(found)),
    }
}

/// By id or address, else by label, else by its own name.
pub(crate) async fn find_validator(portal: &Remote, given: &Name) -> anyhow::Result<Option<ValidatorId>> {
    if given.as_str().parse::<ValidatorId>().is_ok()
        && let Some(validator) = portal.find::<ValidatorView>(&["validators", given.as_str()]).await?
    {
        return Ok(Some(validator.id));
    }
    let names = Names::fetch(portal).await?;
    match called(given, &names.labels.validators)? {
        Some(id) => Ok(Some(id)),
        None => called(given, &names.own),
    }
}

/// By the name under which it reports, else by label.
pub(crate) async fn find_reporter(portal: &Remote, given: &Name) -> anyhow::Result<Option<Name>> {
    let mut found = None;
    // No URL can name these two.
    if ![".", ".."].contains(&given.as_str()) {
        found = portal.find::<ReporterView>(&["reporters", given.as_str()]).await?.map(|view| view.reporter);
    }
    let labels = Names::of_labels(portal).await?.labels;
    match (found, called(given, &labels.reporters)) {
        // Anybody may report under a name that copies another's label.
        (Some(name), Ok(Some(other))) if name != other => {
            note!("Note: {name} is taken as a reporter's own name. It is also the label of the reporter {other}.");
            Ok(Some(name))
        }
        (Some(name), _) => Ok(Some(name)),
        (None, labelled) => labelled,
    }
}

/// The one id with this name, in any case of letters.
fn called<K: Clone + fmt::Display>(given: &Name, names: &BTreeMap<K, Name>) -> anyhow::Result<Option<K>> {
    let folded = |name: &Name| name.as_str().trim().to_lowercase().nfc().collect::<String>();
    let wanted = folded(given);
    let ids: Vec<_> = names.iter().filter(|(_, name)| folded(name) == wanted).map(|(id, _)| id).collect();
    match ids[..] {
        [] => Ok(None),
        [id] => Ok(Some(id.clone())),
        _ => bail!("more than one is called {}; give one of these: {}", excerpt(given.as_str()), listed(&ids)),
    }
}

fn listed(items: &[impl fmt::Display]) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
}
