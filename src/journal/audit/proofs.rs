//! Checking the Merkle proofs that a portal hands out: receipts, and proofs that its journal has only grown.

use serde_json::json;
use tokio::runtime::Handle;

use super::auditor::Auditor;
use crate::journal::encoding::base64;
use crate::journal::finding::{AuditError, Finding};
use crate::journal::merkle;
use crate::journal::receipt::verify_receipt;
use crate::rules::Failure;
use crate::types::Digest;

impl Auditor<'_> {
    pub fn check_receipt(&mut self, hash: Digest) -> Result<(), AuditError> {
        let runtime = Handle::current();
        let path = format!("/evidence/{hash}/receipt");
        let text = self.fetch(&path)?.text;
        let wrong = |why: &dyn std::fmt::Display| Finding::new(format!("GET {path}: {why}"));
        let receipt = verify_receipt(&text, &self.key.to_string()).map_err(|why| wrong(&why))?;
        let note = text.split_once("\n\n").map_or("", |(_, note)| note);
        let signed = self.key.verify_note(note).map_err(|why| wrong(&why))?;

        let mut books = self.books_with(signed.size)?;
        let whole_tree = 0..signed.size;
        if runtime.block_on(books.nodes(&[whole_tree]))? != [signed.root] {
            return Err(wrong(&"its checkpoint is signed, but is not of the journal that was served").into());
        }
        let case = runtime.block_on(books.case(hash))?.ok_or_else(|| Failure::new("our books have lost a case"))?;
        if receipt.index + 1 != case.id {
            return Err(
                wrong(&format!("it proves entry {}, but the case opens at {}", receipt.index + 1, case.id)).into()
            );
        }
        Ok(())
    }

    /// Checks the consistency proofs from the last audit's size and from a random size.
    pub fn check_consistency(&mut self) -> Result<(), AuditError> {
        let to = self.served.size();
        for from in self.previous.map(|previous| previous.size).into_iter().chain([rand::random_range(1..=to)]) {
            let path = format!("/log/consistency?from={from}&to={to}");
            let answer = self.fetch(&path)?;
            let nodes = Handle::current().block_on(self.books_with(to)?.nodes(&merkle::consistency(from, to)))?;
            let proof: Vec<_> = nodes.iter().map(|hash| base64(hash.0)).collect();
            self.compare(&path, &json!({"from": from, "to": to, "proof": proof}), &answer)?;
        }
        Ok(())
    }
}
