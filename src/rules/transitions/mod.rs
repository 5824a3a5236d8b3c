//! The state changes: what evidence, the passing of time and moving stake do to the books.
//!
//! A proof enters at [`admission`], which has [`evaluation`] work out its case and [`escrow`] apply that to the
//! validator. When [`time`] reaches the deadline, [`settlement`] makes the case final.

pub(crate) mod admission;
mod assessment;
mod base;
pub(crate) mod calendar;
mod election;
mod escrow;
pub(super) mod evaluation;
pub(crate) mod genesis;
pub(super) mod power;
pub(crate) mod settlement;
pub(crate) mod time;
