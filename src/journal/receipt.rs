//! Receipts (c2sp.org/tlog-proof): proof that a journal holds a case. The `extra` line has the leaf, so a receipt can
//! be verified without the journal.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::checkpoint::VerifierKey;
use super::encoding::{base64, parse_hash, parse_number};
use super::key::JournalKey;
use super::merkle;
use crate::crypto::from_base64;
use crate::rules::Failure;
use crate::store::Snapshot;
use crate::types::{Digest, InvalidValue, Seq, Timestamp, ValidatorId, printable};

const FIRST_LINE: &str = "c2sp.org/tlog-proof@v1";

/// The receipt for entry `seq`, under the snapshot's checkpoint.
pub(crate) async fn receipt(snapshot: &mut Snapshot, key: &JournalKey, seq: Seq) -> Result<String, Failure> {
    let lost = || Failure::new(format!("the database has lost entry {seq}"));
    let entry = snapshot.entries_numbered(&[seq]).await?.pop().ok_or_else(lost)?;
    let index = seq - 1;
    let proof = snapshot.nodes(&merkle::inclusion(index, snapshot.head.seq)).await?;
    let proof: String = proof.iter().map(|hash| base64(hash.0) + "\n").collect();
    Ok(format!("{FIRST_LINE}\nextra {}\nindex {index}\n{proof}\n{}", base64(entry.leaf), key.checkpoint(snapshot)))
}

/// The contents of a receipt whose signature and proof are valid.
#[derive(Debug, Serialize)]
pub(crate) struct VerifiedReceipt {
    /// The journal's name, in printable ASCII.
    pub origin: String,
    /// From 0, so one less than the entry's `seq`.
    pub index: u64,
    pub tree_size: u64,
    /// The case's hash.
    pub hash: Digest,
    pub validator_id: ValidatorId,
    /// When the portal took the case.
    pub time: Timestamp,
    /// The leaf, byte for byte.
    pub entry: Box<RawValue>,
}

/// What every version of the rules writes in a case's first entry.
#[derive(Deserialize)]
struct FirstEntry {
    time: Timestamp,
    data: CaseData,
}

#[derive(Deserialize)]
struct CaseData {
    hash: Digest,
    validator_id: ValidatorId,
}

/// Checks a receipt offline, against the text of `GET /log/key`.
pub(crate) fn verify_receipt(receipt: &str, verifier_key: &str) -> Result<VerifiedReceipt, InvalidValue> {
    let key: VerifierKey = verifier_key.parse()?;
    // Editors and mail change line ends and the space around lines, and the formats give neither a meaning.
    let mut lines = receipt.trim_start_matches('\u{feff}').trim().lines().map(str::trim);
    if let Some(line) = lines.next().filter(|line| *line != FIRST_LINE) {
        return Err(InvalidValue::expected("a receipt, as GET /evidence/{hash}/receipt gives it", line));
    }
    let mut line_after = |prefix: &str, what: &str| {
        let line = lines.next().unwrap_or_default();
        line.strip_prefix(prefix).ok_or_else(|| InvalidValue::expected(what, line))
    };
    let leaf = from_base64(line_after("extra ", "the receipt's `extra` line, with its entry")?);
    let leaf = leaf.ok_or_else(|| InvalidValue("the receipt's `extra` line is not base64".into()))?;
    let index = parse_number(line_after("index ", "the receipt's `index` line")?)?;
    let proof: Vec<_> = lines.by_ref().take_while(|line| !line.is_empty()).map(parse_hash).collect::<Result<_, _>>()?;
    let checkpoint = key.verify_note(&lines.flat_map(|line| [line, "\n"]).collect::<String>())?;
    if merkle::root_from_proof(&leaf, index, checkpoint.size, &proof) != Some(checkpoint.root) {
        return Err(InvalidValue("the receipt's entry, index and proof do not lead to the signed root".into()));
    }
    let no_case = |why| InvalidValue(printable(&format!("the receipt's entry is not about a case: {why}")));
    let FirstEntry { time, data: CaseData { hash, validator_id } } = serde_json::from_slice(&leaf).map_err(no_case)?;
    let entry = serde_json::from_slice(&leaf).map_err(no_case)?;
    Ok(VerifiedReceipt {
        origin: key.origin().into(),
        index,
        tree_size: checkpoint.size,
        hash,
        validator_id,
        time,
        entry,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::crypto::SecretKey;
    use crate::journal::checkpoint::Checkpoint;
    use crate::store::tree::{leaf_hash, node_hash};

    /// A receipt for the second of two entries, and its journal's key.
    fn sample() -> (String, String) {
        let data = serde_json::json!({"hash": Digest::of("case"), "validator_id": "v0"});
        let leaf = format!(r#"{{"seq":2,"time":"2026-01-01T00:00:00Z","data":{data}}}"#);
        let secret = SecretKey::ed25519([7; 32]);
        let sibling = leaf_hash(b"genesis");
        let key = VerifierKey::new(&"demo-1".parse().unwrap(), false, secret.public());
        let signed_note =
            key.signed_note(Checkpoint { size: 2, root: node_hash(sibling, leaf_hash(leaf.as_bytes())) }, &secret);
        (
            format!("{FIRST_LINE}\nextra {}\nindex 1\n{}\n\n{signed_note}", base64(leaf), base64(sibling.0)),
            key.to_string(),
        )
    }

    #[test]
    fn a_receipt_verifies_however_its_lines_end() {
        let (receipt, key) = sample();
        for text in [&receipt, receipt.trim_end(), &format!("\u{feff}{}\r\n", receipt.replace('\n', " \r\n"))] {
            let verified = verify_receipt(text, &format!("{key}\r\n")).unwrap();
            assert_eq!((verified.index, verified.tree_size, verified.hash), (1, 2, Digest::of("case")));
        }
    }

    #[test]
    fn no_change_to_one_character_verifies() {
        let (receipt, key) = sample();
        for (at, old) in receipt.char_indices() {
            let mut changed = receipt.clone();
            changed.replace_range(at..at + old.len_utf8(), if old == '0' { "1" } else { "0" });
            assert!(verify_receipt(&changed, &key).is_err(), "{changed}");
        }
    }

    #[test]
    fn another_journals_key_verifies_nothing() {
        let other = VerifierKey::new(&"demo-1".parse().unwrap(), false, SecretKey::ed25519([8; 32]).public());
        assert!(verify_receipt(&sample().0, &other.to_string()).unwrap_err().0.contains("is not signed by"));
    }
}
