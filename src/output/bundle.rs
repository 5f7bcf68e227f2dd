//! The outputs of a run, in memory.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::event::Event;
use crate::writers::{Memory, Options, Saved, Summary, TapePicture, Writer};

/// The same files as a [`Folder`](super::Folder) writes, with no disk. A path is a bare name.
pub struct Bundle {
    /// None once it is finished.
    writer: Option<Writer>,
    memory: Memory,
}

impl Bundle {
    /// An empty bundle.
    pub fn new(options: Options) -> Self {
        let memory = Memory::default();
        let writer = Writer::new(Box::new(memory.clone()), Path::new(""), &[], options);
        Self { writer: Some(writer), memory }
    }

    /// Takes the next event. For a file, it gives the name that it now has.
    pub fn feed(&mut self, event: &Event) -> Result<Option<Saved>> {
        self.writer.as_mut().ok_or_else(finished)?.feed(event)
    }

    /// The tape so far, until the bundle is finished.
    pub fn picture(&self) -> Option<TapePicture> {
        self.writer.as_ref()?.picture.render().ok()
    }

    /// Adds what describes the whole tape. The summary lists what there is even after an error.
    pub fn finish(&mut self) -> (Summary, Result<()>) {
        self.writer.take().map_or_else(|| (Summary::default(), Err(finished())), Writer::finish)
    }

    /// The names of the files so far, in alphabetical order.
    pub fn paths(&self) -> Vec<PathBuf> {
        self.memory.paths()
    }

    /// The bytes of one of those files.
    pub fn bytes(&self, path: impl AsRef<Path>) -> Option<Vec<u8>> {
        self.memory.bytes(path.as_ref())
    }
}

fn finished() -> Error {
    Error::Invalid("the bundle is finished already".to_owned())
}
