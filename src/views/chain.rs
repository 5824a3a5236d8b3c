//! The followed chain, as clients see it.
