//! Another way to read a tape. Where the library advises a flag of the command, the page has a button.

use pressplay::{Result, Source};
use serde::{Deserialize, Serialize};

/// The command's flags of the same names.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Retry {
    channel: Option<usize>,
    speed: Option<f64>,
    reverse: bool,
    pub clean: bool,
}

impl Retry {
    /// Splits a message from a last clause that names flags, if it has one.
    pub fn advised_in(message: &str) -> (&str, Option<Self>) {
        let advice = message.rsplit_once("; ").and_then(|(finding, remedy)| {
            Some((finding, Some(Self::parse(remedy.split('`').nth(1)?)?)))
        });
        advice.unwrap_or((message, None))
    }

    fn parse(flags: &str) -> Option<Self> {
        let (mut retry, mut words) = (Self::default(), flags.split(' '));
        while let Some(flag) = words.next() {
            match flag {
                "--channel" => {
                    let side = words.next()?;
                    retry.channel = Some(1 + ["left", "right"].iter().position(|&it| it == side)?);
                }
                "--speed" => retry.speed = Some(words.next()?.parse().ok()?),
                "--reverse" => retry.reverse = true,
                "--clean" => retry.clean = true,
                _ => return None,
            }
        }
        Some(retry)
    }

    pub fn apply(&self, mut source: Source) -> Result<Source> {
        if let Some(number) = self.channel {
            source = source.channel(number)?;
        }
        if let Some(speed) = self.speed {
            source = source.recorded_at(speed)?;
        }
        if self.reverse { source.reversed() } else { Ok(source) }
    }
}
