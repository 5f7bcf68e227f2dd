//! The bitmap that the video chip is showing.

use super::C64;
use super::board::untouched;
use super::vic::{BACKGROUND, CELLS, CONTROL, MEMORY, MODE};
use crate::event::Screen;
use crate::machine::cia::PORT_A;

const COLUMNS: usize = 40;
const BITMAP_SHOWN: u8 = 0x30;
const MULTICOLOUR: u8 = 0x10;

/// All that decides what a bitmap looks like.
#[derive(Clone, PartialEq)]
pub(crate) struct Picture {
    bitmap: Vec<u8>,
    matrix: Vec<u8>,
    /// Colour RAM and the background, in multicolour mode.
    more_colours: Option<(Vec<u8>, u8)>,
}

impl C64 {
    pub fn picture(&self) -> Option<Picture> {
        let (board, registers) = (&self.board, &self.board.vic.registers);
        if registers[CONTROL] & BITMAP_SHOWN != BITMAP_SHOWN {
            return None;
        }
        let bank = usize::from(!board.cias[1].port(PORT_A) & 3) << 14;
        let bytes = |start: usize, length: usize| {
            board.ram[bank + start..][..length].iter().map(|byte| byte.value).collect()
        };
        Some(Picture {
            bitmap: bytes(usize::from(registers[MEMORY] & 8) << 10, 8 * CELLS),
            matrix: bytes(usize::from(registers[MEMORY] >> 4) << 10, CELLS),
            more_colours: (registers[MODE] & MULTICOLOUR != 0)
                .then(|| (board.colours[..CELLS].to_vec(), registers[BACKGROUND] & 0x0f)),
        })
    }
}

impl Picture {
    /// Whether it is more than RAM as that was switched on.
    pub fn is_drawn(&self) -> bool {
        let bytes = self.bitmap.iter().enumerate();
        bytes.filter(|&(at, &byte)| byte != untouched(at)).count() > CELLS
    }

    /// The colour numbers, row by row.
    pub fn pixels(&self) -> Vec<u8> {
        let pixel = |at: usize| {
            let (x, y) = (at % Screen::WIDTH, at / Screen::WIDTH);
            let cell = y / 8 * COLUMNS + x / 8;
            let (bits, pair) = (self.bitmap[8 * cell + y % 8], self.matrix[cell]);
            match &self.more_colours {
                Some((colours, background)) => [*background, pair >> 4, pair & 0x0f, colours[cell]]
                    [usize::from(bits >> (6 - (x & 6)) & 3)],
                None => [pair & 0x0f, pair >> 4][usize::from(bits >> (7 - x % 8) & 1)],
            }
        };
        (0..Screen::WIDTH * Screen::HEIGHT).map(pixel).collect()
    }
}
