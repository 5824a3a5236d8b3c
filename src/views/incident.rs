//! Frozen cases, by offence and epoch.
