//! The names that `--machine` takes.

use pressplay::Machine;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum MachineName {
    /// Commodore 64 and 128
    C64,
    /// VIC-20
    Vic20,
    /// Commodore 16, 116 and Plus/4
    C16,
    /// PET and CBM
    Pet,
}

impl From<MachineName> for Machine {
    fn from(name: MachineName) -> Self {
        match name {
            MachineName::C64 => Self::C64,
            MachineName::Vic20 => Self::Vic20,
            MachineName::C16 => Self::C16,
            MachineName::Pet => Self::Pet,
        }
    }
}
