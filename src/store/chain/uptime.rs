//! Who signed which block, at two bits for a validator and a height.

use std::collections::{BTreeMap, HashMap};

use crate::rules::Failure;
use crate::store::param::params;
use crate::store::row::Row;
use crate::store::{Session, Snapshot};
use crate::types::ValidatorId;

/// Uptime is told over so many of a validator's last blocks in the set.
pub(crate) const UPTIME_WINDOW: usize = 10_000;

/// How many heights one row covers.
pub(crate) const SPAN_HEIGHTS: u64 = 1024;

const BITMAP_BYTES: usize = SPAN_HEIGHTS as usize / 8;

/// One block that a validator was to sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Attendance {
    pub height: u64,
    pub is_missed: bool,
}

/// One validator's attendance over one span of heights.
#[derive(Clone, Debug)]
pub(crate) struct UptimeSpan {
    number: u64,
    in_set: [u8; BITMAP_BYTES],
    missed: [u8; BITMAP_BYTES],
}

impl UptimeSpan {
    /// The span that `height` is in, with nothing noted.
    pub fn around(height: u64) -> Self {
        Self { number: height / SPAN_HEIGHTS, in_set: [0; BITMAP_BYTES], missed: [0; BITMAP_BYTES] }
    }

    pub fn note(&mut self, Attendance { height, is_missed }: Attendance) {
        let (byte, bit) = place(height);
        self.in_set[byte] |= bit;
        self.missed[byte] = if is_missed { self.missed[byte] | bit } else { self.missed[byte] & !bit };
    }

    /// Oldest first.
    pub fn attendance(&self) -> impl DoubleEndedIterator<Item = Attendance> {
        (self.number * SPAN_HEIGHTS..(self.number + 1) * SPAN_HEIGHTS).filter_map(|height| {
            let (byte, bit) = place(height);
            (self.in_set[byte] & bit != 0).then(|| Attendance { height, is_missed: self.missed[byte] & bit != 0 })
        })
    }

    fn before(&self, height: u64) -> Self {
        let mut kept = Self::around(self.number * SPAN_HEIGHTS);
        self.attendance().filter(|block| block.height < height).for_each(|block| kept.note(block));
        kept
    }

    fn blocks(&self) -> u64 {
        self.in_set.iter().map(|byte| u64::from(byte.count_ones())).sum()
    }
}

fn place(height: u64) -> (usize, u8) {
    ((height % SPAN_HEIGHTS / 8) as usize, 1 << (height % 8))
}

const SELECT: &str = "SELECT validator, span, data FROM chain_uptime";

fn span(row: &Row) -> Result<(ValidatorId, UptimeSpan), Failure> {
    let ([in_set, missed], []) = row.blob(2)?.as_chunks() else {
        return Err(Failure::new("a stored uptime is damaged"));
    };
    let span = UptimeSpan { number: row.count(1)?, in_set: *in_set, missed: *missed };
    Ok((row.text(0)?.parse().map_err(Failure::new)?, span))
}

impl Snapshot {
    /// Oldest first.
    pub async fn uptime_spans(&mut self, validator: &ValidatorId) -> Result<Vec<UptimeSpan>, Failure> {
        let rows = self.tx.query(&format!("{SELECT} WHERE validator = ? ORDER BY span"), params![validator]).await?;
        rows.iter().map(|row| Ok(span(row)?.1)).collect()
    }

    /// For each validator, oldest first.
    pub async fn all_uptime_spans(&mut self) -> Result<BTreeMap<ValidatorId, Vec<UptimeSpan>>, Failure> {
        let mut spans = BTreeMap::<_, Vec<_>>::new();
        for row in self.tx.query(&format!("{SELECT} ORDER BY span"), params![]).await? {
            let (validator, span) = span(&row)?;
            spans.entry(validator).or_default().push(span);
        }
        Ok(spans)
    }
}

impl Session {
    /// Every validator's span that `height` is in.
    pub fn uptime_spans_around(&mut self, height: u64) -> Result<HashMap<ValidatorId, UptimeSpan>, Failure> {
        let rows = self.chain_query(&format!("{SELECT} WHERE span = ?"), params![height / SPAN_HEIGHTS])?;
        rows.iter().map(span).collect()
    }

    pub fn put_uptime_spans(&mut self, spans: &HashMap<ValidatorId, UptimeSpan>) -> Result<(), Failure> {
        let rows = spans.iter().map(|(id, it)| params![it.number, id, it.blocks(), [it.in_set, it.missed].concat()]);
        let replace = "ON CONFLICT (span, validator) DO UPDATE SET blocks = excluded.blocks, data = excluded.data";
        self.chain_insert("chain_uptime (span, validator, blocks, data)", replace, rows.collect())
    }

    /// Keeps two windows of each validator, so that one is left when a new root drops the latest blocks.
    pub fn prune_uptime(&mut self) -> Result<(), Failure> {
        let sql = "DELETE FROM chain_uptime WHERE ? <= (SELECT SUM(later.blocks) FROM chain_uptime AS later \
                   WHERE later.validator = chain_uptime.validator AND later.span > chain_uptime.span)";
        self.chain_execute(sql, params![2 * UPTIME_WINDOW])
    }

    pub(super) fn drop_uptime_from(&mut self, height: u64) -> Result<(), Failure> {
        self.chain_execute("DELETE FROM chain_uptime WHERE span > ?", params![height / SPAN_HEIGHTS])?;
        let mut spans = self.uptime_spans_around(height)?;
        spans.values_mut().for_each(|span| *span = span.before(height));
        self.put_uptime_spans(&spans)
    }
}
