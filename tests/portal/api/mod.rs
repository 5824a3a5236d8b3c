//! The conventions of the HTTP interface.

mod bodies;
mod contract;
mod limits;
mod reads;
mod votes;
