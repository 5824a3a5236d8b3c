//! Checking the Merkle proofs that a portal hands out: receipts, and proofs that its log has only grown.

use serde_json::json;
use tokio::runtime::Handle;

use super::mirror::Mirror;
use crate::journal::{Finding, Stop, base64, merkle, verify_receipt};
use crate::rules::Failure;
use crate::types::Digest;

impl Mirror<'_> {
    pub fn receipt(&mut self, hash: Digest) -> Result<(), Stop> {
        let runtime = Handle::current();
        let path = format!("/evidence/{hash}/receipt");
        let text = self.fetch(&path)?.text;
        let wrong = |why: &dyn std::fmt::Display| Finding::new(format!("GET {path}: {why}"));
        let receipt = verify_receipt(&text, &self.key.to_string()).map_err(|why| wrong(&why))?;
        let note = text.split_once("\n\n").map_or("", |(_, note)| note);
        let signed = self.key.open(note).map_err(|why| wrong(&why))?;

        let mut books = self.books_with(signed.size)?;
        let whole_tree = 0..signed.size;
        if runtime.block_on(books.nodes(&[whole_tree]))? != [signed.root] {
            return Err(wrong(&"its checkpoint is signed, but is not of the log that was served").into());
        }
        let case = runtime.block_on(books.case(hash))?.ok_or_else(|| Failure::new("our books have lost a case"))?;
        if receipt.index + 1 != case.id {
            return Err(
                wrong(&format!("it proves entry {}, but the case opens at {}", receipt.index + 1, case.id)).into()
            );
        }
        Ok(())
    }

    /// From the last audit's size, and from a random one.
    pub fn consistency(&mut self) -> Result<(), Stop> {
        let to = self.history.size();
        for from in self.earlier.map(|earlier| earlier.size).into_iter().chain([rand::random_range(1..=to)]) {
            let path = format!("/log/consistency?from={from}&to={to}");
            let answer = self.fetch(&path)?;
            let nodes = Handle::current().block_on(self.books_with(to)?.nodes(&merkle::consistency(from, to)))?;
            let proof: Vec<_> = nodes.iter().map(|hash| base64(hash.0)).collect();
            self.compare(&path, &json!({"from": from, "to": to, "proof": proof}), &answer)?;
        }
        Ok(())
    }
}
