//! The commands that start an action: `slashgate void`, `slashgate reduce` and the rest.

mod fields;
mod resolve;

use std::path::PathBuf;

use anyhow::bail;
use serde_json::Value;

use self::fields::*;
use self::resolve::Resolve;
use crate::cli::client::actions;
use crate::cli::client::common_fields::CommonFields;
use crate::cli::client::lookup::Lookup;
use crate::cli::client::names::Names;
use crate::cli::client::portal::{PortalClient, PortalFlag};
use crate::cli::client::preview::{Preview, show_before_signing};
use crate::cli::local::exit::Usage;
use crate::cli::local::files;
use crate::cli::local::output::Output;
use crate::rules::records::action::{ActionType, SignedAction};
use crate::types::{Name, Timestamp};
use crate::views::StatusView;

/// Declares a command for each type of action, from the arguments that are its fields.
macro_rules! commands {
    ($($(#[$doc:meta])* $kind:ident($fields:ty),)+) => {
        #[derive(clap::Subcommand)]
        pub(super) enum Command {
            $($(#[$doc])* $kind { #[command(flatten)] fields: $fields, #[command(flatten)] signing: Signing },)+
        }

        impl Command {
            pub(super) async fn run(self) -> anyhow::Result<()> {
                let (kind, fields, signing) = match self {
                    $(Self::$kind { fields, signing } => (ActionType::$kind, signing.resolve(fields).await?, signing),)+
                };
                signing.propose(kind, fields).await
            }
        }
    };
}

commands! {
    /// Undo frozen cases, and return their stake
    Void(Void),
    /// Lower frozen cases to a share of their amount
    Reduce(Reduce),
    /// Void a range of positions, and only record later evidence in it
    Pardon(Pardon),
    /// Move every deadline before a time to that time
    Pause(Pause),
    /// Change settings of the policy
    SetPolicy(SetPolicy),
    /// Replace the members of governance, with the approvals of the new ones too
    SetGovernance(SetGovernance),
    /// Replace the observers
    SetObservers(SetObservers),
    /// Record a hard fork
    SetChainId(SetChainId),
    /// Drop wrong marks from the calendar
    DropMarks(DropMarks),
    /// Give a validator a new consensus key
    RotateKey(RotateKey),
    /// Replace the key that signs a validator's own actions
    SetControlKey(SetControlKey),
    /// Name the header from which a chain is followed
    TrustHeader(TrustHeader),
    /// Take back your approval of a pending action
    Revoke(Revoke),
    /// Add a validator
    Register(Register),
    /// Add to a validator's stake
    Deposit(Deposit),
    /// Tie a position to a time
    Mark(Mark),
    /// Report downtime, or another offence that no signature shows
    Report(Report),
    /// Give every validator's stake at a position
    SetStakes(SetStakes),
    /// Record that a reporter has been paid
    Payout(Payout),
    /// Add your account to a frozen case against you
    Reply(Reply),
    /// Start to leave, with all of the stake
    Unbond(ValidatorOnly),
    /// Take the stake out, once unbonded
    Withdraw(ValidatorOnly),
    /// Return from jail, once the term is over
    Unjail(ValidatorOnly),
}

#[derive(clap::Args)]
#[command(next_help_heading = "Signing")]
pub(super) struct Signing {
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
    /// Do not ask before signing, as void, reduce and pardon do on a terminal
    #[arg(long, short)]
    yes: bool,
    #[command(flatten)]
    portal: PortalFlag,
    #[command(flatten)]
    output: Output,
}

impl Signing {
    /// None if the command is to use no network.
    fn portal(&self) -> anyhow::Result<Option<PortalClient>> {
        let is_offline = self.out.is_some() && self.chain_id.is_some();
        (!is_offline).then(|| self.portal.connect()).transpose()
    }

    async fn resolve(&self, mut fields: impl Resolve) -> anyhow::Result<Value> {
        fields.resolve(Lookup(self.portal()?.as_ref())).await?;
        Ok(serde_json::to_value(fields)?)
    }

    async fn propose(&self, kind: ActionType, fields: Value) -> anyhow::Result<()> {
        let keys = actions::read_keys(&self.keys)?;
        self.out.iter().try_for_each(|path| files::check_free(path))?;
        let body = self.common_fields().await?.body(kind, fields)?;
        let changes_cases =
            matches!(kind, ActionType::Void | ActionType::Reduce | ActionType::Pardon | ActionType::Pause);
        if let Some(portal) = self.portal()?.filter(|_| changes_cases) {
            let preview = Preview::fetch(&portal, &body).await?;
            if let Some(refusal) = preview.refusal().filter(|_| self.out.is_none()) {
                return actions::report_if_executed(body.id, refusal, &portal, self.output).await;
            }
            let lines = [vec![preview.deadline()], preview.effect(&Names::fetch(&portal).await?)].concat();
            let is_script = self.yes || self.output.json;
            show_before_signing(&lines, kind != ActionType::Pause && !keys.is_empty() && !is_script)?;
        }
        let signatures = keys.iter().map(|key| body.sign(key)).collect();
        let action = SignedAction::new(body, signatures)?;
        match &self.out {
            Some(path) => actions::write_file(&action, path, self.output),
            None => actions::post(&action, &self.portal.connect()?, self.output).await,
        }
    }

    async fn common_fields(&self) -> anyhow::Result<CommonFields> {
        // With the default expiry, a repeated command would get a new id despite its nonce, and a deposit would be made
        // twice.
        if self.nonce.is_some() && self.expires_at.is_none() {
            bail!(Usage("--nonce needs --expires-at, since both are part of the action's id".into()));
        }
        let usual = match &self.chain_id {
            Some(chain_id) => CommonFields::new(chain_id.clone(), self.sandbox, Timestamp::now()),
            None => {
                let StatusView { chain_id, sandbox, now, .. } = self.portal.connect()?.get(&["status"], &[]).await?;
                // Only a sandbox's clock is used. A real portal that lied about the time could make a signature last
                // for ever.
                CommonFields::new(chain_id, sandbox, if sandbox { now } else { Timestamp::now() })
            }
        };
        Ok(CommonFields {
            nonce: self.nonce.clone().unwrap_or(usual.nonce),
            expires_at: self.expires_at.unwrap_or(usual.expires_at),
            ..usual
        })
    }
}
