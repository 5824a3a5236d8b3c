//! The `slashgate` command.

fn main() {}
