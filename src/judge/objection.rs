//! What can come to light about a block after it has been read.

use crate::event::{Cause, Status};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Objection {
    /// What gave its address and length is damaged.
    BadHeader(Cause),
    /// It is a piece of something that is damaged.
    PartOf(Cause),
    /// Its header is damaged, though the data bears out the addresses.
    NameInDoubt,
    /// It ended with the signal, and then more signal came.
    SignalGoesOn,
    /// Signal that no loader read lies between it and its header.
    Estranged,
    /// The tape stopped, or had not begun, while the file was under way.
    Stopped,
    LateStart,
    MissingBlock,
    /// Only one copy was read, and its length is not the stated one.
    WrongLength,
    /// Where the file ends within its last block is a guess.
    UnclearEnd,
    /// A later header shows that the count of pulses went wrong somewhere near.
    Slipped,
    /// Another good read differs.
    Conflict,
    /// Its holes are filled from another recording, which may not have held the same bytes.
    Borrowed(Cause),
}

/// The best status that is left, the cause if that is damage, and what to tell the user.
pub(super) struct Ruling(pub Status, pub Cause, pub &'static str);

impl Objection {
    pub(super) fn ruling(self) -> Ruling {
        let damaged = |cause, note| Ruling(Status::Damaged, cause, note);
        match self {
            Self::BadHeader(cause) => {
                damaged(cause, "the header is damaged, so the address and the length may be wrong")
            }
            Self::PartOf(cause) => damaged(cause, ""),
            Self::NameInDoubt => Ruling(
                Status::Repaired,
                Cause::Noise,
                "the header is damaged: the name, and any code in it, may be wrong",
            ),
            Self::SignalGoesOn => damaged(Cause::Dropout, ""),
            Self::Estranged => {
                damaged(Cause::MissingBlock, "its header may belong to a block that is lost")
            }
            Self::Stopped => damaged(Cause::CutShort, ""),
            Self::LateStart => {
                damaged(Cause::MissingBlock, "the recording begins inside this file")
            }
            Self::MissingBlock => damaged(Cause::MissingBlock, ""),
            Self::WrongLength => damaged(Cause::CutShort, ""),
            Self::UnclearEnd => Ruling(
                Status::Unverified,
                Cause::MissingBlock,
                "the end of the file is unclear; it is taken to be the first zero of the last block",
            ),
            Self::Slipped => {
                damaged(Cause::Noise, "a pulse was lost or gained in or near this block")
            }
            Self::Conflict => damaged(Cause::Conflict, ""),
            Self::Borrowed(cause) => damaged(
                cause,
                "the lost bytes are a guess, taken from an earlier save of this file; the checksum \
                 fits them, but cannot show that the two saves were the same",
            ),
        }
    }
}
