//! Random evidence: true proofs of every safety offence, forgeries, and honest near misses.

use serde_json::Value;

use super::rng::{OFFENDERS, SeededRng, secret_of};
use crate::crypto::PublicKey;
use crate::formats::fixtures::{colibri_ballot, colibri_proof, key, native_proof, parse, proposal};
use crate::formats::native::{Content, Statement};
use crate::rules::Code;
use crate::rules::tests::fixtures::*;
use crate::rules::tests::model::{Claim, Model};
use crate::types::{Offence, Position, ValidatorId};

/// A proof, with what the model is told of it.
#[derive(Clone, Debug)]
pub struct GeneratedProof {
    pub document: Value,
    pub claim: Claim,
}

/// What kind of proof to generate.
#[derive(Clone, Copy)]
pub struct ProofSpec {
    pub accused: &'static str,
    pub position: u64,
    /// The offence, and the kind of message.
    pub offence_and_kind: (Offence, &'static str),
    pub defect: Defect,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Defect {
    None,
    /// A stranger has signed the accused's last message.
    Forged,
    /// The messages are genuine and prove nothing.
    Innocent,
}

impl ProofSpec {
    pub fn valid(rng: &mut SeededRng, position: u64) -> Self {
        let offence_and_kind = rng.pick(&[
            (Offence::Equivocation, "colibri"),
            (Offence::Equivocation, "colibri"),
            (Offence::Equivocation, "proposal"),
            (Offence::Equivocation, "vertex"),
            (Offence::BadStateRoot, "state_root"),
            (Offence::BadAnchor, "vertex"),
            (Offence::InvalidVertex, "vertex"),
            (Offence::BadDecryptionShare, "decryption_share"),
        ]);
        Self { accused: rng.pick(&OFFENDERS), position, offence_and_kind, defect: Defect::None }
    }

    /// Generates one of the many proofs that fit.
    pub fn generate(self, rng: &mut SeededRng, model: &Model) -> GeneratedProof {
        let (offence, kind) = self.offence_and_kind;
        // Colibri has no secp256k1 votes.
        let kind = if (self.accused, kind) == ("secp", "colibri") { "proposal" } else { kind };
        let mut values = ["a", "b", "c"];
        values.rotate_left(rng.below(3) as usize);
        values.swap(0, rng.below(2) as usize);
        let mut message_signer = MessageSigner { spec: self, model, signers: Vec::new() };
        let (document, innocent_code) = match kind {
            "colibri" => message_signer.votes(rng, values),
            _ => message_signer.statements(rng, kind, values),
        };
        let document = match rng.pick(&["", "watch", "watch", "watch", "guard", self.accused]) {
            "" => document,
            reporter => named(reporter, document),
        };
        let proof = parse(&document).unwrap();
        let claim = Claim {
            hash: proof.hash(),
            validator: self.accused.parse().unwrap(),
            format: proof.format(),
            offence,
            slot: kind.into(),
            from: self.position,
            position: self.position,
            reporter: proof.reporter().cloned(),
            chain_id: (kind != "colibri").then(|| model.chain_id_at(self.position).into()),
            signers: message_signer.signers,
            innocent_code: innocent_code.filter(|_| self.defect == Defect::Innocent),
            active_count: 0,
        };
        GeneratedProof { document, claim }
    }
}

/// Signs the messages of a proof, and records which key signed each.
struct MessageSigner<'a> {
    spec: ProofSpec,
    model: &'a Model,
    signers: Vec<(ValidatorId, u64, PublicKey)>,
}

impl MessageSigner<'_> {
    fn key_for(&mut self, sender: &str, position: u64, is_last_own: bool) -> PublicKey {
        let id = sender.parse().unwrap();
        let signer = match self.model.key_at(&id, position) {
            _ if is_last_own && self.spec.defect == Defect::Forged => key("stranger").public(),
            Some(registered) => registered.clone(),
            None => key(sender).public(),
        };
        self.signers.push((id, position, signer.clone()));
        signer
    }

    /// Like [`Self::statements`], returns the document and the code that its innocent form is refused with.
    fn votes(&mut self, rng: &mut SeededRng, [a, b, _]: [&str; 3]) -> (Value, Option<Code>) {
        let ProofSpec { accused, position, defect, .. } = self.spec;
        let (second, innocent_code) = match defect {
            Defect::Innocent if rng.one_in(2) => ((position, a), Some(Code::SameTuple)),
            Defect::Innocent => ((position + 1, b), Some(Code::DifferentRoundOrLevel)),
            _ => ((position, b), None),
        };
        let [a, b] = [((position, a), false), (second, true)].map(|((round, root), is_last)| {
            let signer = self.key_for(accused, round, is_last);
            colibri_ballot(accused, round, root).sign(secret_of(&signer)).unwrap()
        });
        (colibri_proof(&a, &b), innocent_code)
    }

    fn statements(&mut self, rng: &mut SeededRng, kind: &str, [a, b, _]: [&str; 3]) -> (Value, Option<Code>) {
        let ProofSpec { accused, position, offence_and_kind: (offence, _), defect } = self.spec;
        let is_innocent = defect == Defect::Innocent;
        let pair = |make: fn(&str) -> Content| (vec![make(a), make(if is_innocent { a } else { b })], Code::SameTuple);
        let (own, innocent_code) = match (offence, kind) {
            (Offence::BadAnchor, _) => (vec![vertex(if is_innocent { "agreed" } else { a })], Code::NoQuorum),
            (Offence::InvalidVertex, _) => {
                (vec![if is_innocent { vertex(a) } else { invalid_vertex(a) }], Code::NoOffence)
            }
            (_, "decryption_share") if is_innocent => (vec![decryption_share(0)], Code::NoOffence),
            (_, "decryption_share") => (vec![decryption_share(a.as_bytes()[0])], Code::NoOffence),
            (_, "proposal") => (vec![proposal(0, a), proposal(is_innocent.into(), b)], Code::DifferentRoundOrLevel),
            (_, "state_root") => pair(state_root),
            _ => pair(vertex),
        };
        let last_own = own.len() - 1;
        let mut said: Vec<_> = own.into_iter().map(|content| (accused, content)).collect();
        if offence == Offence::BadAnchor {
            let others = ["v0", "v1", "v2", "v3", "v4", "v5", "secp"].into_iter().filter(|id| *id != accused);
            let count = if is_innocent { 1 } else { rng.pick(&[6, 6, 6, 5, 3]) };
            said.extend(others.take(count).map(|id| (id, vertex("agreed"))));
        }
        let sign = |(index, (sender, content)): (usize, (&str, Content))| {
            let signer = self.key_for(sender, position, index == last_own);
            let chain = self.model.chain_id_at(position);
            Statement::sign(chain, &sender.parse().unwrap(), Position(position), content, secret_of(&signer))
        };
        let signed: Vec<_> = said.into_iter().enumerate().map(sign).collect();
        (native_proof(offence.as_str(), &signed.iter().collect::<Vec<_>>()), Some(innocent_code))
    }
}
