//! Choosing among the cases of an incident.

use std::collections::BTreeSet;

use anyhow::bail;

use super::lookup::Lookup;
use super::portal::PortalClient;
use crate::cli::local::exit::Usage;
use crate::rules::Code;
use crate::rules::records::case::State;
use crate::types::{Name, ValidatorId};
use crate::views::CaseView;
use crate::views::incident::IncidentKey;

/// An incident's frozen cases, oldest first. There is at least one.
pub(crate) async fn frozen_cases(portal: &PortalClient, incident: IncidentKey) -> anyhow::Result<Vec<CaseView>> {
    let epoch = incident.epoch.to_string();
    let query = [("state", State::Frozen.as_str()), ("offence", incident.offence.as_str()), ("epoch", &epoch)];
    let mut cases: Vec<CaseView> = portal.get_all(&["evidence"], &query).await?;
    if cases.is_empty() {
        bail!(
            Code::NotFound.because(format!("no case of {incident} is frozen; `slashgate queue` lists the incidents"))
        );
    }
    cases.reverse();
    Ok(cases)
}

fn incident_key(text: &str) -> Result<IncidentKey, &'static str> {
    text.parse().map_err(|_| "expected an offence and an epoch, like equivocation/12")
}

#[derive(clap::Args)]
#[group(skip)]
pub(crate) struct Selection {
    /// All frozen cases of this incident, as `slashgate queue` names it
    #[arg(long, value_name = "OFFENCE/EPOCH", value_parser = incident_key)]
    incident: Option<IncidentKey>,
    /// Of the incident, only this validator's cases; may be repeated
    #[arg(long, value_name = "VALIDATOR", requires = "incident", conflicts_with = "except")]
    only: Vec<Name>,
    /// Of the incident, all but this validator's cases; may be repeated
    #[arg(long, value_name = "VALIDATOR", requires = "incident")]
    except: Vec<Name>,
}

impl Selection {
    /// None if no incident is named. Otherwise there is at least one case.
    pub async fn cases(&self, lookup: Lookup<'_>) -> anyhow::Result<Option<Vec<CaseView>>> {
        let Some(incident) = self.incident else {
            if !self.only.is_empty() || !self.except.is_empty() {
                bail!(Usage("--only and --except choose among the cases of --incident".into()));
            }
            return Ok(None);
        };
        let mut cases = frozen_cases(lookup.portal("an incident")?, incident).await?;
        let mut named = BTreeSet::<ValidatorId>::new();
        for given in self.only.iter().chain(&self.except) {
            let id = lookup.validator(given).await?;
            // If it were ignored, a misspelt `--except` would void the case of the one validator that was meant to pay.
            if !cases.iter().any(|case| case.validator_id == id) {
                bail!(Code::NotFound.because(format!("{id} has no frozen case in {incident}")));
            }
            named.insert(id);
        }
        cases.retain(|case| named.contains(&case.validator_id) != self.only.is_empty());
        if cases.is_empty() {
            bail!(Code::NotFound.because(format!("--except leaves no case of {incident}")));
        }
        Ok(Some(cases))
    }
}
