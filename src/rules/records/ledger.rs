//! Where every deposited unit is.

use serde::{Deserialize, Serialize};
use serde_tuple::Serialize_tuple;
use utoipa::ToSchema;

use crate::types::{Amount, Bps};

/// At every moment, `deposited` is the sum of the other six.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub(crate) struct Ledger {
    pub deposited: Amount,
    pub staked: Amount,
    pub frozen: Amount,
    pub burned: Amount,
    pub treasury: Amount,
    pub rewards: Amount,
    pub withdrawn: Amount,
}

/// The shares of a slash that are not burned.
#[derive(Clone, Copy, Debug, Serialize_tuple, Deserialize)]
pub(crate) struct Split {
    pub treasury: Bps,
    pub reporter: Bps,
}

/// Where a slashed amount goes. Rounding goes to the burn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Distribution {
    /// Destroyed.
    pub burn: Amount,
    /// Paid to the treasury.
    pub treasury: Amount,
    /// Paid to the reporter.
    pub reporter: Amount,
}

impl Split {
    pub fn of(self, amount: Amount) -> Distribution {
        let treasury = amount.share(self.treasury);
        let reporter = amount.share(self.reporter);
        Distribution { burn: amount - treasury - reporter, treasury, reporter }
    }
}

impl Ledger {
    pub fn deposit(&mut self, amount: Amount) {
        self.deposited += amount;
        self.staked += amount;
    }

    pub fn slash(&mut self, to: Distribution) {
        self.staked -= to.burn + to.treasury + to.reporter;
        self.burned += to.burn;
        self.treasury += to.treasury;
        self.rewards += to.reporter;
    }

    pub fn charge_fee(&mut self, amount: Amount) {
        self.staked -= amount;
        self.treasury += amount;
    }

    pub fn withdraw(&mut self, amount: Amount) {
        self.staked -= amount;
        self.withdrawn += amount;
    }

    /// Refuses a deposit that would take the total past 10^30, the most that the arithmetic is sized for.
    pub fn check_capacity(deposited: Amount, more: Amount) -> Result<(), String> {
        let room = Amount::MAX - deposited;
        if more > room {
            return Err(format!("{more} would bring all deposits above 10^30; there is room for {room}"));
        }
        Ok(())
    }
}
