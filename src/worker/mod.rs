//! Background tasks that one replica runs at a time, and that are restarted after a failure.
