//! What the portal does of its own accord: webhooks, callbacks and polling peers.
