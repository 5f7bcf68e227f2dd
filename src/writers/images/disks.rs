//! The disk images of a run: the tape's files in their order, on as many as they need.

use std::path::PathBuf;

use super::d64::D64;
use crate::error::{Error, Result};
use crate::event::{FileKind, TapeFile};
use crate::writers::names;
use crate::writers::outputs::Outputs;

#[derive(Default)]
pub(in crate::writers) struct Disks {
    open: Option<D64>,
    pub written: Vec<PathBuf>,
}

impl Disks {
    /// Adds `file`, which was saved as `bytes`.
    pub fn add(
        &mut self,
        outputs: &mut Outputs,
        stem: &str,
        file: &TapeFile,
        bytes: &[u8],
    ) -> Result<()> {
        // LOAD would take its first two bytes for an address.
        if file.kind == FileKind::Program && file.load.is_none() {
            return Ok(());
        }
        let is_full = self.open.as_ref().is_some_and(|disk| !disk.has_room_for(bytes));
        if (is_full || self.open.is_none()) && !D64::new().has_room_for(bytes) {
            let size = bytes.len();
            return Err(Error::Unsupported(format!("a file of {size} bytes fits on no D64")));
        }
        let closed = if is_full { self.close(outputs, stem) } else { Ok(()) };
        self.open.get_or_insert_with(D64::new).add(&names::petscii_name(file), file.kind, bytes);
        closed
    }

    /// Writes the disk that is being filled.
    pub fn close(&mut self, outputs: &mut Outputs, stem: &str) -> Result<()> {
        let Some(disk) = self.open.take() else { return Ok(()) };
        let [path] = outputs.claim(stem, ["d64"]);
        let image = disk.finish(stem.to_ascii_uppercase().as_bytes());
        self.written.push(outputs.write(&path, &image)?);
        Ok(())
    }
}
