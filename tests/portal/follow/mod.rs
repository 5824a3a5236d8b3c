//! Following a chain.
