// MOVED: the old paths, until their importers are rewritten.
#![allow(unused_imports)]

pub(crate) use super::books::storage;
pub(crate) use super::records::{case, committee, genesis, ledger, network, pardon, power, reporter, tally, validator};
pub(crate) use super::transitions::{settlement as escrow, time};

pub(crate) mod admission {
    pub(crate) use crate::rules::transitions::admission::{dry_run as rehearse, *};
}
pub(crate) mod calendar {
    pub(crate) use crate::rules::records::mark::Mark;
    pub(crate) use crate::rules::transitions::calendar::*;
}
pub(crate) mod jail {
    pub(crate) use crate::rules::records::jail::JailTerm as Term;
}
pub(crate) mod journal {
    pub use crate::rules::records::journal::*;
    pub(crate) use crate::rules::records::version::RulesVersion;
}
pub(crate) mod keys {
    pub(crate) use crate::rules::books::registry_cache::RegistryCache as Keys;
}
pub(crate) mod penalty {
    pub(crate) use crate::rules::records::penalty::{MAX_DOUBLINGS, PenaltyTerms as Terms};
}
pub(crate) mod reputation {
    pub(crate) use crate::rules::records::reputation::ScoreChange;
    pub(crate) use crate::score::{Band, DOMAIN, MAX_SCORE, ScoreAndBan as Standing, delta};
}
