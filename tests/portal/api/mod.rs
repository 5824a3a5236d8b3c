//! The conventions of the HTTP interface.

mod bodies;
mod contract;
mod limits;
mod reads;
mod sharing;
mod spellings;
mod votes;
