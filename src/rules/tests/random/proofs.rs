//! Random evidence: true proofs of every safety offence, forgeries, and honest near misses.

use serde_json::Value;

use super::dice::{CARELESS, Dice, secret_of};
use crate::crypto::PublicKey;
use crate::formats::fixtures::{colibri_ballot, colibri_proof, key, native_proof, parse, proposal};
use crate::formats::native::{Content, Statement};
use crate::rules::Code;
use crate::rules::tests::model::{Claim, Model};
use crate::rules::tests::wire::*;
use crate::types::{Offence, Position, ValidatorId};

/// A proof, with what the model is told of it.
#[derive(Clone, Debug)]
pub struct Exhibit {
    pub document: Value,
    pub claim: Claim,
}

/// What an exhibit is to show.
#[derive(Clone, Copy)]
pub struct Plot {
    pub accused: &'static str,
    pub position: u64,
    /// The offence, and the kind of message.
    pub charge: (Offence, &'static str),
    pub twist: Twist,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Twist {
    None,
    /// A stranger has signed the accused's last message.
    Forged,
    /// The messages are genuine and prove nothing.
    Innocent,
}

impl Plot {
    pub fn true_one(dice: &mut Dice, position: u64) -> Self {
        let charge = dice.pick(&[
            (Offence::Equivocation, "colibri"),
            (Offence::Equivocation, "colibri"),
            (Offence::Equivocation, "proposal"),
            (Offence::Equivocation, "vertex"),
            (Offence::BadStateRoot, "state_root"),
            (Offence::BadAnchor, "vertex"),
            (Offence::InvalidVertex, "vertex"),
            (Offence::BadDecryptionShare, "decryption_share"),
        ]);
        Self { accused: dice.pick(&CARELESS), position, charge, twist: Twist::None }
    }

    /// One of this plot's many proofs.
    pub fn exhibit(self, dice: &mut Dice, model: &Model) -> Exhibit {
        let (offence, kind) = self.charge;
        // Colibri has no secp256k1 votes.
        let kind = if (self.accused, kind) == ("secp", "colibri") { "proposal" } else { kind };
        let mut values = ["a", "b", "c"];
        values.rotate_left(dice.below(3) as usize);
        values.swap(0, dice.below(2) as usize);
        let mut pen = Pen { plot: self, model, signers: Vec::new() };
        let (document, flaw) = match kind {
            "colibri" => pen.votes(dice, values),
            _ => pen.statements(dice, kind, values),
        };
        let document = match dice.pick(&["", "watch", "watch", "watch", "guard", self.accused]) {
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
            signers: pen.signers,
            flaw: flaw.filter(|_| self.twist == Twist::Innocent),
            active_count: 0,
        };
        Exhibit { document, claim }
    }
}

/// Signs a plot's messages, and notes who really did.
struct Pen<'a> {
    plot: Plot,
    model: &'a Model,
    signers: Vec<(ValidatorId, u64, PublicKey)>,
}

impl Pen<'_> {
    fn key_for(&mut self, sender: &str, position: u64, is_last_own: bool) -> PublicKey {
        let id = sender.parse().unwrap();
        let signer = match self.model.key_at(&id, position) {
            _ if is_last_own && self.plot.twist == Twist::Forged => key("stranger").public(),
            Some(registered) => registered.clone(),
            None => key(sender).public(),
        };
        self.signers.push((id, position, signer.clone()));
        signer
    }

    /// Each of these two gives the document, and the code that its innocent form is refused with.
    fn votes(&mut self, dice: &mut Dice, [a, b, _]: [&str; 3]) -> (Value, Option<Code>) {
        let Plot { accused, position, twist, .. } = self.plot;
        let (second, flaw) = match twist {
            Twist::Innocent if dice.one_in(2) => ((position, a), Some(Code::SameTuple)),
            Twist::Innocent => ((position + 1, b), Some(Code::DifferentRoundOrLevel)),
            _ => ((position, b), None),
        };
        let [a, b] = [((position, a), false), (second, true)].map(|((round, root), is_last)| {
            let signer = self.key_for(accused, round, is_last);
            colibri_ballot(accused, round, root).sign(secret_of(&signer)).unwrap()
        });
        (colibri_proof(&a, &b), flaw)
    }

    fn statements(&mut self, dice: &mut Dice, kind: &str, [a, b, _]: [&str; 3]) -> (Value, Option<Code>) {
        let Plot { accused, position, charge: (offence, _), twist } = self.plot;
        let is_innocent = twist == Twist::Innocent;
        let pair = |make: fn(&str) -> Content| (vec![make(a), make(if is_innocent { a } else { b })], Code::SameTuple);
        let (own, flaw) = match (offence, kind) {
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
            let count = if is_innocent { 1 } else { dice.pick(&[6, 6, 6, 5, 3]) };
            said.extend(others.take(count).map(|id| (id, vertex("agreed"))));
        }
        let sign = |(index, (sender, content)): (usize, (&str, Content))| {
            let (signer, chain) = (self.key_for(sender, position, index == last_own), self.model.chain_id_at(position));
            Statement::sign(chain, &sender.parse().unwrap(), Position(position), content, secret_of(&signer))
        };
        let signed: Vec<_> = said.into_iter().enumerate().map(sign).collect();
        (native_proof(offence.as_str(), &signed.iter().collect::<Vec<_>>()), Some(flaw))
    }
}
