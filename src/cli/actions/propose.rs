//! The commands that start an action: `slashgate void`, `slashgate reduce` and the rest.

use std::path::PathBuf;

use anyhow::bail;
use serde_json::Value;

use super::fields::*;
use crate::cli::envelope::Envelope;
use crate::cli::exit::Usage;
use crate::cli::output::Output;
use crate::cli::remote::Address;
use crate::rules::actions::ActionType;
use crate::types::{Name, Timestamp};
use crate::views::StatusView;

/// Declares a command for each type of action, from the arguments that are its fields.
macro_rules! commands {
    ($($(#[$doc:meta])* $kind:ident($fields:ty),)+) => {
        #[derive(clap::Subcommand)]
        pub(in crate::cli) enum Command {
            $($(#[$doc])* $kind { #[command(flatten)] fields: $fields, #[command(flatten)] signing: Signing },)+
        }

        impl Command {
            fn into_parts(self) -> serde_json::Result<(ActionType, Value, Signing)> {
                Ok(match self {
                    $(Self::$kind { fields, signing } => (ActionType::$kind, serde_json::to_value(fields)?, signing),)+
                })
            }
        }
    };
}

commands! {
    /// Governance: undo frozen cases, all or none
    Void(Void),
    /// Governance: lower frozen cases to a share of their amount
    Reduce(Reduce),
    /// Governance: void a range of positions, and only record later evidence in it
    Pardon(Pardon),
    /// Governance: move every deadline before a time to that time
    Pause(Pause),
    /// Governance: change settings of the policy
    SetPolicy(SetPolicy),
    /// Governance: replace its members, with the approvals of the new ones too
    SetGovernance(SetGovernance),
    /// Governance: replace the observers
    SetObservers(SetObservers),
    /// Governance: record a hard fork
    SetChainId(SetChainId),
    /// Governance: drop wrong marks from the calendar
    DropMarks(DropMarks),
    /// Governance: give a validator a new consensus key
    RotateKey(RotateKey),
    /// Governance: replace the key that signs a validator's own actions
    SetControlKey(SetControlKey),
    /// Observer: add a validator
    Register(Register),
    /// Observer: add to a validator's stake
    Deposit(Deposit),
    /// Observer: tie a position to a time
    Mark(Mark),
    /// Observer: report downtime, or another offence that no signature shows
    Report(Report),
    /// Validator: start to leave, with all of the stake
    Unbond(Own),
    /// Validator: take the stake out, once unbonded
    Withdraw(Own),
    /// Validator: return from jail, once the term is over
    Unjail(Own),
}

#[derive(clap::Args)]
#[command(next_help_heading = "Signing")]
pub(in crate::cli) struct Signing {
    /// The key file to sign with; may be repeated
    #[arg(long = "key", value_name = "FILE", required_unless_present = "out")]
    keys: Vec<PathBuf>,
    /// Write the action to a new file and send nothing. With --chain-id, no network is used
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The network file's chain id [default: ask the portal]
    #[arg(long, value_name = "NAME")]
    chain_id: Option<Name>,
    /// With --chain-id: the action is for a sandbox portal
    #[arg(long, requires = "chain_id")]
    sandbox: bool,
    /// When the action dies, if it has not run [default: in three days]
    #[arg(long, value_name = "TIME")]
    expires_at: Option<Timestamp>,
    /// With the same nonce and --expires-at, a repeated command is the same action, which runs once [default: random]
    #[arg(long, value_name = "TEXT")]
    nonce: Option<String>,
    #[command(flatten)]
    portal: Address,
    #[command(flatten)]
    output: Output,
}

pub(super) async fn run(command: Command) -> anyhow::Result<()> {
    let (kind, fields, signing) = command.into_parts()?;
    let keys = super::read_keys(&signing.keys)?;
    let action = signing.envelope().await?.seal(kind, fields, &keys)?;
    match &signing.out {
        Some(path) => super::write_file(&action, path, signing.output),
        None => super::post(&action, &signing.portal.connect()?, signing.output).await,
    }
}

impl Signing {
    async fn envelope(&self) -> anyhow::Result<Envelope> {
        // A deposit that is repeated under one nonce, but with a later expiry, would be made twice.
        if self.nonce.is_some() && self.expires_at.is_none() {
            bail!(Usage("--nonce needs --expires-at, since both are part of the action's id".into()));
        }
        let usual = match &self.chain_id {
            Some(chain_id) => Envelope::new(chain_id.clone(), self.sandbox, Timestamp::now()),
            None => {
                let StatusView { chain_id, sandbox, now, .. } = self.portal.connect()?.get(&["status"], &[]).await?;
                // Only a sandbox is believed about the time: any other portal could make a signature last for ever.
                Envelope::new(chain_id, sandbox, if sandbox { now } else { Timestamp::now() })
            }
        };
        Ok(Envelope {
            nonce: self.nonce.clone().unwrap_or(usual.nonce),
            expires_at: self.expires_at.unwrap_or(usual.expires_at),
            ..usual
        })
    }
}
