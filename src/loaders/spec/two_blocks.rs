//! Reads a format whose header has a block of its own, as Turbo Tape's has.

use std::sync::Arc;

use super::layout::Bytes;
use super::{Spec, header};
use crate::loaders::turbo::{Ask, Check, Layout, LineCode, Piece};
use crate::loaders::{Label, RawBlock, Role};

/// Support for two blocks that bear each other out, against a look-alike that takes them for one.
const PAIRED: f32 = 8.0;

/// The header's block or the data's: the first byte tells.
pub(super) struct Either {
    spec: Arc<Spec>,
    /// The header that is waiting for its data.
    announced: Option<Vec<u8>>,
    first_byte: u8,
    data: Bytes,
}

impl Either {
    pub fn new(spec: Arc<Spec>, header: Option<&RawBlock>) -> Self {
        let announced = header.map(|header| header.data.clone());
        Self { data: Bytes::new(Arc::clone(&spec)), spec, announced, first_byte: 0 }
    }
}

impl Layout for Either {
    fn fields(&mut self, bytes: &[u8], line_code: &mut LineCode) -> Ask {
        let &[first_byte] = bytes else { return Ask::Fields(1) };
        self.first_byte = first_byte;
        if Some(first_byte) != self.spec.data_mark {
            let label = Label { loader: self.spec.format.id.clone(), ..Label::default() };
            let (role, length) = (Role::Header, Some(self.spec.header_size() - 1));
            return Ask::Payload(Piece {
                label,
                role,
                length,
                support: PAIRED,
                ..Piece::default()
            });
        }
        match self.announced.take().map(|header| self.data.fields(&header, line_code)) {
            Some(Ask::Payload(piece)) => {
                Ask::Payload(Piece { role: Role::Announced, support: PAIRED, ..piece })
            }
            _ => Ask::Done,
        }
    }

    fn check(&self, piece: &mut Piece, trailer: &[u8]) -> Check {
        if piece.role == Role::Header { Check::None } else { self.data.check(piece, trailer) }
    }

    fn hand_on(&self, mut block: RawBlock, blocks: &mut Vec<RawBlock>) {
        if block.role == Role::Header {
            block.data.insert(0, self.first_byte);
            let Some(header) = header::read(&self.spec, &block.data) else { return };
            block.label = header.label;
        }
        blocks.push(block);
    }
}
