//! A made-up CometBFT chain and its node, for the demo and for tests.
