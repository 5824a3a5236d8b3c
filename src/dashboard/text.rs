//! Formatting values for pages. The results are plain text, which the templates escape.

use crate::crypto::PublicKey;
use crate::display::{counted, grouped, name_with_id};
use crate::rules::records::action::{ActionState, ActionType};
use crate::rules::records::case::State;
use crate::types::{Digest, Name, Offence, Timestamp, ValidatorId};
use crate::views::chain::{ChainState, NodeState};

pub(super) trait Readable {
    fn readable(&self) -> String;
}

macro_rules! readable {
    ($($(#[$doc:meta])* $type:ty => $read:expr;)+) => {$(
        $(#[$doc])*
        impl Readable for $type {
            fn readable(&self) -> String {
                let read: fn(&Self) -> String = $read;
                read(self)
            }
        }
    )+};
}

readable! {
    u128 => |number| grouped(*number);
    u64 => |number| u128::from(*number).readable();
    u32 => |number| u128::from(*number).readable();
    usize => |number| (*number as u128).readable();
    /// The first 10 digits, which are enough for the search box.
    Digest => |hash| format!("{hash:.10}…");
    PublicKey => |key| format!("{:.20}…", key.to_string());
    Name => |name| name.as_str().readable();
    Offence => |offence| if *offence == Offence::DkgFailure { "DKG failure".into() } else { label(offence.as_str()) };
    ActionType => |kind| label(kind.as_str());
    ActionState => |state| label(state.as_str());
    ChainState => |state| label(state.as_str());
    NodeState => |state| if *state == NodeState::Ok { "OK".into() } else { label(state.as_str()) };
    State => |state| label(state.as_str().trim_start_matches("slashed_"));
}

/// Untrusted text. Control characters and bidirectional overrides, which could hide or reorder words, are replaced.
impl Readable for str {
    fn readable(&self) -> String {
        let is_unsafe = |c: char| {
            (c.is_control() && !c.is_ascii_whitespace())
                || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
        };
        self.replace(is_unsafe, "\u{fffd}")
    }
}

impl Readable for Timestamp {
    fn readable(&self) -> String {
        let time = jiff::Timestamp::from_millisecond(self.as_millis()).unwrap_or_default();
        time.strftime("%Y-%m-%d %H:%M:%S UTC").to_string()
    }
}

/// `bad_state_root` as "Bad state root".
pub(super) fn label(keyword: &str) -> String {
    let (first, rest) = keyword.split_at(1);
    first.to_ascii_uppercase() + &rest.replace('_', " ")
}

/// [`name_with_id`], with the name made safe to show.
pub(super) fn named(id: &ValidatorId, name: Option<&Name>) -> String {
    name_with_id(id, name.map(Name::readable))
}

/// A span of time in the largest unit that divides it: "36 hours", "21 days".
pub(super) fn duration(seconds: u64) -> String {
    let units = [(86_400, "day"), (3600, "hour"), (60, "minute")];
    let fits = |&(length, _): &(u64, &str)| seconds >= length && seconds.is_multiple_of(length);
    let (length, unit) = units.into_iter().find(fits).unwrap_or((1, "second"));
    counted(seconds / length, unit)
}

/// A part of a sentence. A number has a CSS class that keeps it on one line.
pub(super) struct Span {
    pub text: String,
    pub class: Option<&'static str>,
}

/// Splits a sentence into spans, so that each number can be styled by itself.
pub(super) fn spans(sentence: &str) -> Vec<Span> {
    /// The length of the largest amount, 10^30, with its thousands separators.
    const LONGEST_AMOUNT: usize = 41;
    const LONGEST_AT_FULL_SIZE: usize = 16;
    let mut spans = Vec::new();
    for word in sentence.readable().split_inclusive(' ') {
        let number = word.trim_end_matches([' ', ',', '.', ':', ';']);
        let is_number = (2..=LONGEST_AMOUNT).contains(&number.len())
            && number.bytes().all(|byte| byte.is_ascii_digit() || b",.".contains(&byte));
        let class = if number.len() > LONGEST_AT_FULL_SIZE { "amount long" } else { "amount" };
        spans.push(Span { text: number.into(), class: is_number.then_some(class) });
        spans.push(Span { text: word[number.len()..].into(), class: None });
    }
    spans
}

/// The start of `text`, with an ellipsis if it has more than this many characters.
pub(super) fn clipped(text: &str, characters: usize) -> String {
    text.char_indices().nth(characters).map_or_else(|| text.into(), |(end, _)| format!("{}…", &text[..end]))
}

/// The time that is left until a deadline.
pub(super) struct Countdown {
    pub deadline: Timestamp,
    pub seconds: u64,
}

impl Countdown {
    pub fn new(now: Timestamp, deadline: Timestamp) -> Self {
        Self { deadline, seconds: deadline.millis_since(now) / 1000 }
    }

    pub fn is_urgent(&self) -> bool {
        self.seconds < 2 * 3600
    }
}

/// `timeLeft` in `static/dashboard.js` must use the same format.
impl Readable for Countdown {
    fn readable(&self) -> String {
        let (hours, minutes, seconds) = (self.seconds / 3600, self.seconds / 60 % 60, self.seconds % 60);
        match hours {
            48.. => format!("{}d {:02}h {minutes:02}m", hours / 24, hours % 24),
            _ => format!("{hours}h {minutes:02}m {seconds:02}s"),
        }
    }
}
