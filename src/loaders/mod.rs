//! The tape formats.

use crate::error::{Error, Result};
use crate::units::{Address, Machine, Pulse};

/// A program to be put on tape.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Program {
    /// Its name in PETSCII. Formats cut it or leave it out as they must.
    pub name: Vec<u8>,
    /// Where it loads.
    pub load: Address,
    /// Its bytes, without the address.
    pub data: Vec<u8>,
}

impl Program {
    /// A program called `name` that loads `data` at `load`.
    pub fn new(name: &[u8], load: Address, data: &[u8]) -> Self {
        Self { name: name.to_vec(), load, data: data.to_vec() }
    }
}

/// The formats that a decoder listens for.
#[derive(Clone, Default)]
pub struct Loaders {}

impl Loaders {
    /// Every built-in format.
    pub fn built_in() -> Self {
        Self {}
    }

    /// The pulses of `program` in the format `id`, for `machine`, with a pause at the end.
    pub fn encode(&self, id: &str, _machine: Machine, _program: &Program) -> Result<Vec<Pulse>> {
        Err(Error::Invalid(format!("there is no loader called `{id}`")))
    }
}
