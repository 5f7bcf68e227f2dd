//! Finds the sound card's inputs and outputs, and opens a stream on one.

use std::fmt;
use std::time::Duration;

use cpal::traits::{DeviceTrait, HostTrait};
use cpal::{BufferSize, ErrorKind, StreamConfig, SupportedBufferSize, SupportedStreamConfig};

use crate::error::Error;

type Result<T, E = Error> = std::result::Result<T, E>;

/// An input or output of a sound card. It displays as one line of a list.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Device {
    /// The system's name for it.
    pub name: String,
    /// What it is, in the system's words.
    pub description: String,
    /// Whether it is used when none is named.
    pub default: bool,
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mark = if self.default { '*' } else { ' ' };
        write!(f, "{mark} {:<28} {}", self.name, self.description)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Direction {
    Input,
    Output,
}

/// A device that has answered.
pub(super) struct Opened {
    pub name: String,
    pub device: cpal::Device,
    pub config: SupportedStreamConfig,
}

impl Direction {
    pub fn list(self) -> Vec<Device> {
        self.devices(&cpal::default_host()).into_iter().map(|(listed, _)| listed).collect()
    }

    /// The device that `wanted` names, or the default. An error lists the devices that exist.
    pub fn open(self, wanted: Option<&str>) -> Result<Opened> {
        let host = cpal::default_host();
        let device = match wanted {
            None | Some("default") => {
                self.default(&host).ok_or(format!("there is no default {self}"))
            }
            Some(wanted) => self.find(&host, wanted),
        };
        let opened = device.and_then(|device| {
            let name = name(&device);
            match self.config(&device) {
                Ok(config) => Ok(Opened { name, device, config }),
                Err(error) => Err(format!("cannot open the {self} `{name}`: {}", reason(&error))),
            }
        });
        opened.map_err(|message| {
            let lines: Vec<_> = self.list().iter().map(ToString::to_string).collect();
            Error::Device(if lines.is_empty() {
                format!("{message}\nThis computer has no {self}.")
            } else {
                format!("{message}\nThe {self}s are:\n{}", lines.join("\n"))
            })
        })
    }

    fn default(self, host: &cpal::Host) -> Option<cpal::Device> {
        match self {
            Self::Input => host.default_input_device(),
            Self::Output => host.default_output_device(),
        }
    }

    fn config(self, device: &cpal::Device) -> Result<SupportedStreamConfig, cpal::Error> {
        match self {
            Self::Input => device.default_input_config(),
            Self::Output => device.default_output_config(),
        }
    }

    fn devices(self, host: &cpal::Host) -> Vec<(Device, cpal::Device)> {
        // ALSA claims a default even with no card, and does not always list the one it has.
        let default = self.default(host).filter(|device| self.config(device).is_ok());
        let default_name = default.as_ref().map(name);
        let others = match self {
            Self::Input => host.input_devices(),
            Self::Output => host.output_devices(),
        };
        // ALSA's `null` has no clock: it would fill the disk with silence at full speed.
        let others = others
            .into_iter()
            .flatten()
            .filter(|device| name(device) != "null" && Some(name(device)) != default_name);
        let describe = |device: cpal::Device| {
            let (name, about) = (name(&device), device.description());
            let description = about.map(|about| about.name().to_owned()).unwrap_or_default();
            (Device { default: Some(&name) == default_name.as_ref(), name, description }, device)
        };
        default.into_iter().chain(others).map(describe).collect()
    }

    fn find(self, host: &cpal::Host, wanted: &str) -> Result<cpal::Device, String> {
        let (listed, mut devices): (Vec<_>, Vec<_>) = self.devices(host).into_iter().unzip();
        match matching(&listed, wanted)[..] {
            [index] => Ok(devices.swap_remove(index)),
            // The host knows other spellings, such as `hw:1,0`.
            [] => host
                .device_by_id(&cpal::DeviceId::new(host.id(), wanted))
                .filter(|device| devices.contains(device))
                .ok_or(format!("there is no {self} called `{wanted}`")),
            _ => Err(format!("`{wanted}` fits more than one {self}")),
        }
    }
}

impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Input => "sound input",
            Self::Output => "sound output",
        })
    }
}

impl Opened {
    /// Builds a stream with a callback every `period`, or as the card likes if it refuses that.
    ///
    /// On ALSA cpal buffers just two periods, and a card's own can be a few milliseconds, which
    /// a busy computer misses.
    pub fn stream<T>(
        &self,
        period: Duration,
        build: impl Fn(StreamConfig) -> Result<T, cpal::Error>,
    ) -> Result<T> {
        let config = self.config.config();
        let mut frames = (period.as_secs_f64() * f64::from(config.sample_rate)) as u32;
        if let SupportedBufferSize::Range { min, max } = *self.config.buffer_size() {
            frames = frames.min(max).max(min);
        }
        build(StreamConfig { buffer_size: BufferSize::Fixed(frames), ..config })
            .or_else(|_| build(config))
            .map_err(|error| self.failure(&error))
    }

    pub fn failure(&self, error: &cpal::Error) -> Error {
        Error::Device(format!("cannot start `{}`: {}", self.name, reason(error)))
    }
}

fn name(device: &cpal::Device) -> String {
    device.id().map(|id| id.id().to_owned()).unwrap_or_default()
}

/// Those whose name or description is `wanted`, or else those that hold it, in any case.
fn matching(devices: &[Device], wanted: &str) -> Vec<usize> {
    let wanted = wanted.to_lowercase();
    let those = |fits: &dyn Fn(String) -> bool| -> Vec<usize> {
        let fits = |device: &Device| {
            fits(device.name.to_lowercase()) || fits(device.description.to_lowercase())
        };
        (0..devices.len()).filter(|&index| fits(&devices[index])).collect()
    };
    let exact = those(&|text| text == wanted);
    if exact.is_empty() { those(&|text| text.contains(&wanted)) } else { exact }
}

pub(super) fn reason(error: &cpal::Error) -> String {
    match error.kind() {
        ErrorKind::DeviceNotAvailable => "it is not connected".into(),
        ErrorKind::DeviceBusy => "another program is using it".into(),
        ErrorKind::PermissionDenied => {
            "permission is denied; see the microphone settings, or join the `audio` group".into()
        }
        _ => error.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_name_wins_over_a_part() {
        let devices = [("hw:1", "USB Audio"), ("plughw:1", "USB Audio"), ("hw:0", "Line In")].map(
            |(name, about)| Device { name: name.into(), description: about.into(), default: false },
        );
        assert_eq!(matching(&devices, "hw:1"), [0]);
        assert_eq!(matching(&devices, "LINE"), [2]);
        assert_eq!(matching(&devices, "usb"), [0, 1]);
        assert!(matching(&devices, "tuner").is_empty());
    }
}
