//! What a person may press when a program waits.

use crate::machine::cia::{Cia, PORT_A, PORT_B};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Key {
    /// A key by its line on each port of the keyboard's matrix, and its PETSCII code.
    Matrix { lines: [u8; 2], code: u8 },
    /// The button of the joystick on this port of the first CIA.
    Fire(usize),
    /// The deck's own, which a program may ask for before it asks for PLAY again.
    StopButton,
}

const FIRE: u8 = 0x10;

impl Key {
    /// The likeliest to get a program going come first.
    pub const IN_TURN: [Self; 9] = [
        Self::Matrix { lines: [7, 4], code: b' ' },
        Self::Fire(PORT_A),
        Self::Matrix { lines: [0, 1], code: b'\r' },
        Self::Matrix { lines: [7, 0], code: b'1' },
        Self::Matrix { lines: [4, 7], code: b'N' },
        Self::Matrix { lines: [3, 1], code: b'Y' },
        Self::Matrix { lines: [0, 4], code: 0x85 },
        Self::Fire(PORT_B),
        Self::StopButton,
    ];

    /// The pins of `port` that it pulls low.
    pub(super) fn pulls_low(self, cia: &Cia, port: usize) -> u8 {
        match self {
            Self::Matrix { lines, .. } if cia.port(1 - port) >> lines[1 - port] & 1 == 0 => {
                1 << lines[port]
            }
            Self::Fire(own) if own == port => FIRE,
            _ => 0,
        }
    }

    /// The number that the Kernal's scan gives it, and its code.
    pub(super) fn scanned(self) -> Option<(u8, u8)> {
        let Self::Matrix { lines: [a, b], code } = self else { return None };
        Some((8 * a + b, code))
    }
}
