//! Sums and searches for the dashboard.
