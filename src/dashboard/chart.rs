//! Charts as SVG, each with its figures in a table. The drawing stretches to any width, so its labels are outside it.

use std::fmt::Write as _;
use std::sync::Arc;

use askama::Template;

use super::text::Readable as _;
use crate::display::{Labels, counted};
use crate::rules::Failure;
use crate::store::Snapshot;
use crate::store::overview::MAX_COUNT;
use crate::types::{Amount, Epoch, Timestamp};

const WIDTH: u128 = 1000;
const HEIGHT: u128 = 200;

/// The margin at both ends of a time axis, so that a change at its very start or end still shows as a step.
const MARGIN: u128 = 30;

const EPOCHS: u64 = 32;
const FEWEST_BARS: usize = 12;

/// Scales `value` to an axis of this length that ends at `top`. Amounts are at most 10^30, so this cannot overflow.
fn scaled(value: u128, top: u128, length: u128) -> u128 {
    (value * length).div_ceil(top.max(1))
}

/// How many cases are dated in each recent epoch.
#[derive(Template)]
#[template(path = "parts/epoch_chart.html")]
pub(super) struct EpochChart {
    first: Epoch,
    last: Epoch,
    top: String,
    bars: Vec<Bar>,
}

struct Bar {
    epoch: Epoch,
    starts_at: Timestamp,
    cases: String,
    x: u128,
    width: u128,
    height: u128,
}

impl EpochChart {
    /// None if there are no cases. The chart ends at the present epoch, or at the latest offence if it would be empty.
    pub async fn load(snapshot: &mut Snapshot) -> Result<Option<Self>, Failure> {
        let Some(latest) = snapshot.last_offence_epoch().await? else { return Ok(None) };
        let last = if latest + EPOCHS > snapshot.epoch() { snapshot.epoch() } else { latest };
        let first = last.saturating_sub(EPOCHS - 1);
        let counts = snapshot.case_counts(first..=last).await?;
        let top = counts.iter().map(|(_, count)| *count).max().unwrap_or(0);
        let slot = WIDTH / counts.len() as u128;
        let width = slot.min(WIDTH / FEWEST_BARS as u128) * 3 / 4;
        let cases = |count| counted(count, "case") + if count == MAX_COUNT { " or more" } else { "" };
        let bars = counts.into_iter().filter(|(_, count)| *count > 0).map(|(epoch, count)| Bar {
            epoch,
            starts_at: snapshot.network.epoch_start(epoch),
            cases: cases(count),
            x: u128::from(epoch - first) * slot + (slot - width) / 2,
            width,
            height: scaled(count.into(), top.into(), HEIGHT).max(3),
        });
        Ok(Some(Self { first, last, top: cases(top), bars: bars.collect() }))
    }
}

/// A value that holds from `time` until the next level.
pub(super) struct Level {
    pub time: Timestamp,
    pub value: u128,
}

/// What the values of a chart are.
pub(super) enum Scale {
    /// Its axis ends at this highest score.
    Score(u32),
    /// Its axis ends at the highest level.
    Stake(Arc<Labels>),
}

/// A value that changes in steps, up to now.
#[derive(Template)]
#[template(path = "parts/step_chart.html")]
pub(super) struct StepChart {
    name: &'static str,
    /// Oldest first.
    levels: Vec<Level>,
    scale: Scale,
    top: u128,
    start: Timestamp,
    now: Timestamp,
}

impl StepChart {
    pub fn new(name: &'static str, mut levels: Vec<Level>, scale: Scale, now: Timestamp) -> Self {
        levels.dedup_by_key(|level| level.value);
        let top = match scale {
            Scale::Score(highest) => highest.into(),
            Scale::Stake(_) => levels.iter().map(|level| level.value).max().unwrap_or(0),
        };
        let start = levels.first().map_or(now, |level| level.time.min(now));
        Self { name, levels, scale, top, start, now }
    }

    fn text(&self, value: &u128) -> String {
        match &self.scale {
            Scale::Score(_) => value.readable(),
            Scale::Stake(labels) => labels.amount(Amount(*value)),
        }
    }

    fn line(&self) -> String {
        let span = self.now.millis_since(self.start);
        let mut path = String::new();
        for level in &self.levels {
            let x = MARGIN + scaled(level.time.millis_since(self.start).into(), span.into(), WIDTH - 2 * MARGIN);
            let y = HEIGHT - scaled(level.value, self.top, HEIGHT);
            let _ = if path.is_empty() { write!(path, "M0 {y}") } else { write!(path, "H{x}V{y}") };
        }
        format!("{path}H{WIDTH}")
    }

    fn summary(&self) -> String {
        match &self.levels[..] {
            [first, .., last] => {
                let changes = counted(self.levels.len() as u64 - 1, "change");
                format!(
                    "{} went from {} to {} in {changes}.",
                    self.name,
                    self.text(&first.value),
                    self.text(&last.value)
                )
            }
            [only] => format!("{} has stayed at {}.", self.name, self.text(&only.value)),
            [] => format!("{} has no history.", self.name),
        }
    }
}
