//! The types of action, and the fields of each.

use std::collections::BTreeSet;

use serde::Deserialize;
use serde_json::{Map, Value, json};
use utoipa::openapi::{RefOr, Schema};
use utoipa::{PartialSchema, ToSchema};

use crate::crypto::PublicKey;
use crate::rules::fields::{FieldError, read_fields};
use crate::rules::records::mark::Mark;
use crate::rules::records::network::Governance;
use crate::rules::records::power::Stake;
use crate::rules::records::validator::Registration;
use crate::types::{Amount, Bps, Digest, Name, Offence, Position, Timestamp, ValidatorId, integer, keywords};

macro_rules! actions {
    ($($variant:ident($fields:ty) = $word:tt,)+) => {
        keywords! {
            /// The `type` of a signed action.
            pub(crate) enum ActionType { $($variant = $word,)+ }
        }

        #[derive(Clone, Debug)]
        pub(crate) enum Action { $($variant($fields),)+ }

        impl Action {
            pub(super) fn read(kind: ActionType, fields: &Value) -> Result<Self, FieldError> {
                match kind { $(ActionType::$variant => read_fields("body", fields).map(Self::$variant),)+ }
            }

            pub fn kind(&self) -> ActionType {
                match self { $(Self::$variant(_) => ActionType::$variant,)+ }
            }
        }

        impl ActionType {
            /// The schema of the fields that this type adds to a body.
            pub fn fields_schema(self) -> RefOr<Schema> {
                match self { $(Self::$variant => <$fields>::schema(),)+ }
            }
        }
    };
}

actions! {
    Void(Void) = "void",
    Reduce(Reduce) = "reduce",
    Pardon(Pardon) = "pardon",
    Pause(Pause) = "pause",
    SetPolicy(SetPolicy) = "set_policy",
    SetGovernance(Governance) = "set_governance",
    SetObservers(SetObservers) = "set_observers",
    SetChainId(SetChainId) = "set_chain_id",
    DropMarks(DropMarks) = "drop_marks",
    RotateKey(RotateKey) = "rotate_key",
    SetControlKey(SetControlKey) = "set_control_key",
    TrustHeader(TrustHeader) = "trust_header",
    Revoke(Revoke) = "revoke",
    Register(Box<Register>) = "register",
    Deposit(Deposit) = "deposit",
    Mark(Mark) = "mark",
    Report(Report) = "report",
    SetStakes(SetStakes) = "set_stakes",
    Payout(Payout) = "payout",
    Unbond(OwnValidator) = "unbond",
    Withdraw(OwnValidator) = "withdraw",
    Unjail(OwnValidator) = "unjail",
    Reply(AddReply) = "reply",
}

impl Action {
    /// The one validator that it is about, if there is one.
    pub fn validator(&self) -> Option<&ValidatorId> {
        match self {
            Self::RotateKey(RotateKey { validator_id, .. })
            | Self::SetControlKey(SetControlKey { validator_id, .. })
            | Self::Deposit(Deposit { validator_id, .. })
            | Self::Report(Report { validator_id, .. })
            | Self::Unbond(OwnValidator { validator_id })
            | Self::Withdraw(OwnValidator { validator_id })
            | Self::Unjail(OwnValidator { validator_id }) => Some(validator_id),
            Self::Register(register) => Some(&register.validator.id),
            _ => None,
        }
    }

    /// The cases that it names by their hashes.
    pub fn cases(&self) -> &[Digest] {
        match self {
            Self::Void(Void { evidence, .. }) | Self::Reduce(Reduce { evidence, .. }) => evidence,
            _ => &[],
        }
    }

    /// Its one field of free text, with that field's name.
    pub(super) fn text(&self) -> Option<(&'static str, &str)> {
        match self {
            Self::Reply(reply) => Some(("text", &reply.text)),
            Self::Payout(payout) => Some(("reference", &payout.reference)),
            _ => self.reason().map(|reason| ("reason", reason)),
        }
    }

    pub fn reason(&self) -> Option<&str> {
        match self {
            Self::Void(Void { reason, .. })
            | Self::Reduce(Reduce { reason, .. })
            | Self::Pardon(Pardon { reason, .. })
            | Self::Pause(Pause { reason, .. }) => Some(reason),
            _ => None,
        }
    }
}

macro_rules! fields {
    ($($(#[$meta:meta])* struct $name:ident $fields:tt)+) => {
        $(
            $(#[$meta])*
            #[derive(Clone, Debug, Deserialize, ToSchema)]
            #[serde(deny_unknown_fields)]
            pub(crate) struct $name $fields
        )+
    };
}

fields! {
    /// Governance undoes frozen cases.
    struct Void {
        pub evidence: Vec<Digest>,
        /// Passes over the cases that are no longer frozen.
        #[serde(default)]
        pub partial: bool,
        pub reason: String,
    }

    /// Governance lowers frozen cases to a share of what they are assessed at.
    struct Reduce {
        pub evidence: Vec<Digest>,
        pub keep_bps: Bps,
        /// Passes over the cases that are no longer frozen.
        #[serde(default)]
        pub partial: bool,
        pub reason: String,
    }

    /// Governance voids the frozen cases in a range of positions, and has later evidence in it only recorded.
    struct Pardon {
        /// Null for all. It cannot be left out, so that nobody pardons everyone by an oversight.
        #[serde(deserialize_with = "Option::deserialize")]
        #[schema(required)]
        pub validators: Option<Vec<ValidatorId>>,
        pub from_position: Position,
        pub to_position: Position,
        pub reason: String,
    }

    /// Governance moves every deadline before `until` to it.
    struct Pause {
        pub until: Timestamp,
        pub reason: String,
    }

    /// Governance changes some settings of the policy. Naming a `preset` resets the rest.
    struct SetPolicy {
        #[schema(value_type = Object)]
        pub policy: Map<String, Value>,
    }

    /// Governance replaces the observers.
    struct SetObservers {
        pub observers: Vec<PublicKey>,
    }

    /// Governance records a hard fork.
    struct SetChainId {
        pub new_chain_id: Name,
        pub from_position: Position,
    }

    /// Governance drops the marks at or after a position, but never the first.
    struct DropMarks {
        pub from_position: Position,
    }

    /// Governance gives a validator a new consensus key from a position on.
    struct RotateKey {
        pub validator_id: ValidatorId,
        pub key: PublicKey,
        pub from_position: Position,
    }

    /// Governance replaces the key that signs a validator's own actions.
    struct SetControlKey {
        pub validator_id: ValidatorId,
        pub key: PublicKey,
    }

    /// Governance names the header from which a chain is followed.
    struct TrustHeader {
        pub height: Position,
        pub hash: Digest,
    }

    /// A member takes back their approval of a pending action, and of those that pool with it.
    struct Revoke {
        pub action: Digest,
    }

    /// An observer says that at this position and time these validators had this stake, and all others none.
    struct SetStakes {
        pub position: Position,
        pub time: Timestamp,
        #[schema(inline)]
        pub validators: Vec<Stake>,
    }

    /// An observer records that a reporter has been sent some of its reward.
    struct Payout {
        pub reporter: Name,
        pub amount: Amount,
        /// Where to find the payment, such as a transaction's hash.
        pub reference: String,
    }

    /// The accused validator adds a comment to a frozen case.
    struct AddReply {
        pub evidence: Digest,
        pub text: String,
    }

    /// An observer adds a validator.
    struct Register {
        #[schema(inline)]
        pub validator: Registration,
    }

    /// An observer adds to a bonded validator's stake.
    struct Deposit {
        pub validator_id: ValidatorId,
        pub amount: Amount,
    }

    /// An observer reports a liveness offence, or an invalid vertex at one position.
    struct Report {
        pub offence: Offence,
        pub validator_id: ValidatorId,
        pub from_position: Position,
        pub to_position: Position,
        /// How many members of the committee were active. Under the quorum, a liveness report is only recorded.
        #[serde(deserialize_with = "integer")]
        pub active_count: u32,
    }

    /// A validator acts for itself.
    struct OwnValidator {
        pub validator_id: ValidatorId,
    }
}

impl Action {
    /// The key of the action's pool. It is the same for actions that differ only in nonce, expiry, reason and the order
    /// of their lists. None for a type whose approvals do not pool.
    pub fn pool(&self) -> Option<Digest> {
        let effect = match self {
            Self::Void(void) => json!([BTreeSet::from_iter(void.evidence.iter().map(|it| it.0)), void.partial]),
            Self::Reduce(reduce) => {
                json!([BTreeSet::from_iter(reduce.evidence.iter().map(|it| it.0)), reduce.partial, reduce.keep_bps])
            }
            Self::Pardon(pardon) => {
                json!([pardon.validators.as_ref().map(BTreeSet::from_iter), pardon.from_position, pardon.to_position])
            }
            _ => return None,
        };
        Some(Digest::of(format!("{} {effect}", self.kind())))
    }
}
