//! Receipts (c2sp.org/tlog-proof): proof that a log holds a case. The leaf is in the `extra` line, so one stands alone.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::{LogKey, VerifierKey, base64, merkle, parse_hash, parse_number};
use crate::crypto::from_base64;
use crate::rules::Failure;
use crate::store::Snapshot;
use crate::types::{Digest, InvalidValue, Seq, Timestamp, ValidatorId, printable};

const FIRST_LINE: &str = "c2sp.org/tlog-proof@v1";

/// The receipt for entry `seq`, under the snapshot's checkpoint.
pub(crate) async fn receipt(snapshot: &mut Snapshot, key: &LogKey, seq: Seq) -> Result<String, Failure> {
    let lost = || Failure::new(format!("the database has lost entry {seq}"));
    let entry = snapshot.entries_numbered(&[seq]).await?.pop().ok_or_else(lost)?;
    let index = seq - 1;
    let proof = snapshot.nodes(&merkle::inclusion(index, snapshot.head.seq)).await?;
    let proof: String = proof.iter().map(|hash| base64(hash.0) + "\n").collect();
    Ok(format!("{FIRST_LINE}\nextra {}\nindex {index}\n{proof}\n{}", base64(entry.leaf), key.checkpoint(snapshot)))
}

/// What a log has put its signature to.
#[derive(Debug, Serialize)]
pub(crate) struct VerifiedReceipt {
    /// The log's name, in printable ASCII.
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
struct Opening {
    time: Timestamp,
    data: Subject,
}

#[derive(Deserialize)]
struct Subject {
    hash: Digest,
    validator_id: ValidatorId,
}

/// Checks a receipt offline, against the text of `GET /log/key`.
pub(crate) fn verify_receipt(receipt: &str, verifier_key: &str) -> Result<VerifiedReceipt, InvalidValue> {
    let key: VerifierKey = verifier_key.parse()?;
    // Editors and mail change line ends and the space around lines, and the formats give neither a meaning.
    let mut lines = receipt.trim_start_matches('\u{feff}').trim().lines().map(str::trim);
    let mut line_after = |prefix: &str, what: &str| {
        let line = lines.next().unwrap_or_default();
        line.strip_prefix(prefix).ok_or_else(|| InvalidValue::expected(what, line))
    };
    line_after(FIRST_LINE, "a receipt, as GET /evidence/{hash}/receipt gives it")?;
    let leaf = from_base64(line_after("extra ", "the receipt's `extra` line, with its entry")?);
    let leaf = leaf.ok_or_else(|| InvalidValue("the receipt's `extra` line is not base64".into()))?;
    let index = parse_number(line_after("index ", "the receipt's `index` line")?)?;
    let proof: Vec<_> = lines.by_ref().take_while(|line| !line.is_empty()).map(parse_hash).collect::<Result<_, _>>()?;
    let checkpoint = key.open(&lines.flat_map(|line| [line, "\n"]).collect::<String>())?;
    if merkle::root_over(&leaf, index, checkpoint.size, &proof) != Some(checkpoint.root) {
        return Err(InvalidValue("the receipt's entry, index and proof do not lead to the signed root".into()));
    }
    let no_case = |why| InvalidValue(printable(&format!("the receipt's entry is not about a case: {why}")));
    let Opening { time, data: Subject { hash, validator_id } } = serde_json::from_slice(&leaf).map_err(no_case)?;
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
