//! How a tape is to be read.

use crate::error::Result;
use crate::input::AudioFormat;
use crate::loaders::Loaders;
use crate::readers::Workers;
use crate::signal::FrontEnd;
use crate::units::Seconds;

#[derive(Clone, Default)]
pub(crate) struct Settings {
    pub loaders: Loaders,
    /// Files keep the flawless pulses that a cleaned TAP needs.
    pub ideal_pulses: bool,
    /// Lost treble is left as it is.
    pub unequalised: bool,
    /// Every program's own loader is run, and reported on.
    pub checks_boot: bool,
    /// For second readings. The events are the same with any number of them.
    pub workers: Workers,
}

impl Settings {
    /// The front end for audio whose first sample is at `start`.
    pub fn front_end(&self, format: AudioFormat, start: Seconds) -> Result<FrontEnd> {
        FrontEnd::new(format, start, !self.unequalised)
    }
}
