//! Finds the sound card's inputs and outputs, and opens a stream on one.

use std::fmt;
use std::time::Duration;

use cpal::traits::{DeviceTrait, HostTrait};
use cpal::{BufferSize, ErrorKind, StreamConfig, SupportedBufferSize, SupportedStreamConfig};

use crate::error::Error;

type Result<T, E = Error> = std::result::Result<T, E>;

/// ALSA's names are words. Windows and macOS have long ids, and people know only the description.
const NAMES_ARE_WORDS: bool = cfg!(not(any(windows, target_os = "macos")));
/// The buffer for a host that calls back at its own pace, where a long one costs no delay.
const BUFFER_AT_FIXED_PACE: Duration = Duration::from_millis(500);
/// How cpal's message ends when Windows denies the microphone: E_ACCESSDENIED.
const DENIED_BY_WINDOWS: &str = "(os error -2147024891)";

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
        let [known_as, other] = known_first(&self.name, &self.description);
        write!(f, "{mark} {known_as:<28} {other}")
    }
}

fn known_first<'a>(name: &'a str, description: &'a str) -> [&'a str; 2] {
    if NAMES_ARE_WORDS || description.is_empty() {
        [name, description]
    } else {
        [description, name]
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
            let name = known_first(&name(&device), &description(&device))[0].to_owned();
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
            let (name, description) = (name(&device), description(&device));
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
        let sizes = buffer_sizes(period, config.sample_rate, *self.config.buffer_size());
        let fixed =
            |frames| build(StreamConfig { buffer_size: BufferSize::Fixed(frames), ..config });
        let built = sizes.into_iter().find_map(|frames| fixed(frames).ok());
        built.map_or_else(|| build(config), Ok).map_err(|error| self.failure(&error))
    }

    pub fn failure(&self, error: &cpal::Error) -> Error {
        Error::Device(format!("cannot start `{}`: {}", self.name, reason(error)))
    }
}

/// The sizes to ask for, best first. WASAPI offers its period of some 10 ms as the only size, yet
/// takes any as the length of its whole buffer.
fn buffer_sizes(period: Duration, rate: u32, offered: SupportedBufferSize) -> Vec<u32> {
    let frames = |time: Duration| (time.as_secs_f64() * f64::from(rate)) as u32;
    match offered {
        SupportedBufferSize::Range { min, max } if min == max => {
            vec![frames(BUFFER_AT_FIXED_PACE), min]
        }
        SupportedBufferSize::Range { min, max } => vec![frames(period).min(max).max(min)],
        SupportedBufferSize::Unknown => vec![frames(period)],
    }
}

fn description(device: &cpal::Device) -> String {
    device.description().map(|about| about.name().to_owned()).unwrap_or_default()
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
        kind if kind == ErrorKind::PermissionDenied
            || error.to_string().contains(DENIED_BY_WINDOWS) =>
        {
            let cure = if NAMES_ARE_WORDS {
                "join the `audio` group"
            } else {
                "allow the microphone in the system's settings, under Privacy"
            };
            format!("permission is denied; {cure}")
        }
        _ => error.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_period_on_offer_does_not_shrink_the_buffer() {
        let sizes = |min, max| {
            buffer_sizes(
                Duration::from_millis(100),
                48_000,
                SupportedBufferSize::Range { min, max },
            )
        };
        assert_eq!(sizes(480, 480), [24_000, 480]);
        assert_eq!([sizes(15, 4096), sizes(15, 9999)], [[4096], [4800]]);
    }

    #[test]
    fn a_denial_by_windows_is_told_as_one() {
        const E_ACCESSDENIED: u32 = 0x8007_0005;
        let message = std::io::Error::from_raw_os_error(E_ACCESSDENIED.cast_signed()).to_string();
        let error = cpal::Error::with_message(ErrorKind::BackendError, message);
        assert!(reason(&error).starts_with("permission is denied"));
    }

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
