//! The commands that run at tape speed.
