//! Tests that drive the library and the real binary, linked as one program.

mod analyze;
mod archives;
mod command;
mod engine;
mod evidence;
mod formats;
mod inputs;
mod live;
mod mishaps;
mod outputs;
mod own_loader;
mod recovery;
mod specs;
mod support;
mod tapes;
