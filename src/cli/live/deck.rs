//! What plays the tape: a file or the sound card.

use std::path::PathBuf;

#[cfg(feature = "sound-card")]
use pressplay::live::Capture;
use pressplay::{Result, Stop};

pub enum Deck {
    File(Stop),
    /// With the path of its recording.
    #[cfg(feature = "sound-card")]
    Card(Capture, Option<PathBuf>),
}

impl Deck {
    pub fn stop(&self) {
        match self {
            Self::File(stop) => stop.request(),
            #[cfg(feature = "sound-card")]
            Self::Card(capture, _) => capture.stop(),
        }
    }

    /// Whether the tape can be played again at no cost.
    pub fn is_file(&self) -> bool {
        matches!(self, Self::File(_))
    }

    /// Whether there is a recording that goes on, whatever has become of the decoder.
    pub fn is_recording(&self) -> bool {
        match self {
            Self::File(_) => false,
            #[cfg(feature = "sound-card")]
            Self::Card(capture, recording) => recording.is_some() && !capture.has_ended(),
        }
    }

    pub fn trouble(&self) -> Option<String> {
        match self {
            Self::File(_) => None,
            #[cfg(feature = "sound-card")]
            Self::Card(capture, _) => capture.trouble(),
        }
    }

    /// The recording, and whether all of it is on disk.
    pub fn finish(self) -> (Option<PathBuf>, Result<()>) {
        match self {
            Self::File(_) => (None, Ok(())),
            #[cfg(feature = "sound-card")]
            Self::Card(capture, recording) => (recording, capture.finish()),
        }
    }
}
