//! Runs at tape speed.
