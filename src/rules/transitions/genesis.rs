//! Filling empty books from the network file.

use super::election;
use crate::rules::books::storage::Storage;
use crate::rules::books::{PAGE, WorkingSet};
use crate::rules::records::genesis::GenesisEntry;
use crate::rules::records::head::Head;
use crate::rules::records::journal::EventType;
use crate::rules::records::mark::Mark;
use crate::rules::records::network::{Network, Root};
use crate::rules::records::validator::Validator;
use crate::rules::{Books, Failure, version_1};
use crate::types::Position;

/// Writes the first entries of empty books.
pub(crate) fn open_books(entry: &GenesisEntry, storage: &mut dyn Storage) -> Result<WorkingSet, Failure> {
    let genesis = &entry.network;
    let first_mark = Mark::new(genesis.first_position, genesis.genesis_time);
    let network = Network {
        sandbox: entry.sandbox,
        formats: genesis.formats.clone(),
        chain_ids: vec![(Position(0), genesis.chain_id.clone())],
        first_mark,
        last_mark: first_mark,
        position_ms: genesis.position_ms,
        observers: genesis.observers.clone(),
        governance: genesis.governance.clone(),
        policy: genesis.policy.clone(),
        pardons: Vec::new(),
        paused_until: None,
        policy_seq: 0,
        distinct_chain_ids: Vec::new(),
        is_chain_governed: false,
        powers_from: None,
        root: genesis.trusted_hash.map(|hash| Root { height: genesis.first_position, hash, seq: 1 }),
        header: None,
    };
    let mut working_set = WorkingSet::new(Head::at(genesis.genesis_time), network.into());
    let mut books = Books::new(&mut working_set, storage);
    books.use_rules(entry.rules_version);
    let data = version_1::genesis_data(&books, entry)?;
    books.journal(EventType::Genesis, None, &data, None)?;
    // With many validators it is megabytes long, and writing the entry takes several more copies.
    drop(data);
    books.amend_network(|_| ());
    books.add_mark(first_mark);
    for page in genesis.validators.chunks(PAGE) {
        page.iter().for_each(|it| books.insert_validator(Validator::new(it, None, genesis.genesis_time)));
        books.flush()?;
    }
    election::elect(&mut books)?;
    Ok(working_set)
}
