//! Dropping a block's transactions while it is received, so that a large block takes no memory.

/// Keeps a JSON text but for the contents of any array named `txs`.
///
/// Those are base64, so the first `]` ends them. If it does not, what is kept is no JSON, and is refused as such.
#[derive(Default)]
pub(super) struct TransactionFilter {
    pub kept: Vec<u8>,
    is_skipping: bool,
}

impl TransactionFilter {
    pub fn push(&mut self, mut chunk: &[u8]) {
        while !chunk.is_empty() {
            let bracket = if self.is_skipping { b']' } else { b'[' };
            let found = chunk.iter().position(|byte| *byte == bracket);
            let (before, rest) = chunk.split_at(found.unwrap_or(chunk.len()));
            if !self.is_skipping {
                self.kept.extend_from_slice(before);
            }
            let Some((_, rest)) = rest.split_first() else { return };
            self.is_skipping = !self.is_skipping && self.ends_in_key();
            self.kept.push(bracket);
            chunk = rest;
        }
    }

    fn ends_in_key(&self) -> bool {
        self.kept.trim_ascii_end().strip_suffix(b":").is_some_and(|key| key.trim_ascii_end().ends_with(br#""txs""#))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn transactions_are_dropped_wherever_the_chunks_end() {
        let block = r#"{"a": [1, [2]], "data": {"txs" : [ "AAAA", "BB==" ]}, "note": "\"txs\": [", "evidence": [3]}"#;
        let expected = r#"{"a": [1, [2]], "data": {"txs" : []}, "note": "\"txs\": [", "evidence": [3]}"#;
        for size in 1..=block.len() {
            let mut filter = TransactionFilter::default();
            block.as_bytes().chunks(size).for_each(|chunk| filter.push(chunk));
            assert_eq!(str::from_utf8(&filter.kept).unwrap(), expected, "in chunks of {size}");
        }
    }
}
