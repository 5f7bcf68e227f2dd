//! Empties the ring, and hands the same samples to the recorder and the decoder.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

use super::super::TICK;
use super::format::Format;
use super::recorder::Feed;
use super::ring::{Health, Outlet};
use crate::error::{Error, Result};
use crate::input::{AudioFormat, AudioInput, Flow};

/// Frames as the recording holds them, and what follows them.
type Delivery = (Arc<[u8]>, Result<Flow>);

pub(super) struct Pump {
    pub outlet: Outlet,
    pub health: Health,
    pub format: Format,
    pub recorder: Option<Feed>,
    pub decoder: Sender<Delivery>,
    pub stop: Arc<AtomicBool>,
    /// How long the card holds samples back.
    pub period: Duration,
    pub most_frames: u64,
}

impl Pump {
    pub fn run(mut self) {
        let (mut card, mut frames, mut shortfall) = (Vec::new(), 0, Shortfall::default());
        let started = Instant::now();
        let end = loop {
            let stopping = self.stop.load(Relaxed);
            thread::sleep(if stopping { self.period + TICK } else { TICK });
            let before = frames;
            let mut gap = true;
            while gap && frames < self.most_frames {
                gap = self.outlet.pop(&mut card);
                let frame = self.format.card_frame();
                let count = ((card.len() / frame) as u64).min(self.most_frames - frames);
                frames += count;
                if gap {
                    shortfall = Shortfall::default();
                    let message = "the sound card lost samples: the computer was too busy";
                    self.deliver(&card[..count as usize * frame], Flow::Overrun(message.into()));
                } else if count > 0 {
                    self.deliver(&card[..count as usize * frame], Flow::More);
                }
            }
            if stopping || frames == self.most_frames {
                break Ok(Flow::End);
            }
            if let Err(reason) = self.health.check(frames > before) {
                break Err(Error::Device(format!("the sound card has stopped: {reason}")));
            }
            let heard = frames as f64 / f64::from(self.format.rate);
            if frames > before
                && let Some(lost) = shortfall.check(started.elapsed().as_secs_f64(), heard)
            {
                let message =
                    format!("the sound system lost {lost:.1} s of audio just before this");
                self.deliver(&[], Flow::Warning(message));
            }
        };
        let _ = self.decoder.send((Arc::default(), end));
    }

    fn deliver(&mut self, card: &[u8], flow: Flow) {
        let frames: Arc<[u8]> = self.format.to_wav(card).into();
        if let Some(recorder) = &mut self.recorder {
            recorder.send(frames.clone());
        }
        // The recording goes on without a decoder.
        let _ = self.decoder.send((frames, Ok(flow)));
    }
}

/// A sound server may drop samples and not say so. Then the audio falls behind the clock for
/// good, whereas after a mere delay it catches up.
#[derive(Default)]
struct Shortfall {
    checks: u32,
    /// The least lag in this round of checks, and in the one before.
    least: Option<f64>,
    usual: Option<f64>,
}

impl Shortfall {
    const CHECKS_IN_A_ROUND: u32 = 20;
    /// Far more than two clocks drift apart in a round.
    const NOTICED: f64 = 0.25;

    /// Takes the seconds that have passed and been heard, and gives those that have gone missing.
    fn check(&mut self, passed: f64, heard: f64) -> Option<f64> {
        let lag = passed - heard;
        self.least = Some(self.least.map_or(lag, |least| least.min(lag)));
        self.checks += 1;
        if !self.checks.is_multiple_of(Self::CHECKS_IN_A_ROUND) {
            return None;
        }
        let least = self.least.take()?;
        Some(least - self.usual.replace(least)?).filter(|&lost| lost > Self::NOTICED)
    }
}

/// The decoder's end.
pub(super) struct Pumped {
    pub deliveries: Receiver<Delivery>,
    pub format: Format,
}

impl AudioInput for Pumped {
    fn format(&self) -> AudioFormat {
        AudioFormat { rate: self.format.rate, channels: self.format.channels.into() }
    }

    fn read(&mut self, samples: &mut Vec<f32>) -> Result<Flow> {
        let (frames, flow) = match self.deliveries.recv_timeout(TICK) {
            Ok(delivery) => delivery,
            Err(RecvTimeoutError::Timeout) => (Arc::default(), Ok(Flow::More)),
            Err(RecvTimeoutError::Disconnected) => (Arc::default(), Ok(Flow::End)),
        };
        self.format.to_samples(&frames, samples);
        flow
    }
}

#[cfg(test)]
mod tests {
    use super::super::ring::ring;
    use super::*;

    #[test]
    fn an_overrun_follows_the_samples_before_it_and_a_stop_drains_the_ring() {
        let (health, mut report) = Health::new();
        let (mut inlet, outlet) = ring(16, health.xruns.clone());
        inlet.push(&[0, 64]);
        report(cpal::ErrorKind::Xrun.into());
        inlet.push(&[192]);
        let format = Format::new(8000, 1, cpal::SampleFormat::U8).unwrap();
        let (decoder, deliveries) = crossbeam_channel::unbounded();
        let (stop, period) = (Arc::new(true.into()), Duration::ZERO);
        Pump { outlet, health, format, recorder: None, decoder, stop, period, most_frames: 9 }
            .run();

        let (mut input, mut samples) = (Pumped { deliveries, format }, Vec::new());
        assert!(matches!(input.read(&mut samples), Ok(Flow::Overrun(_))));
        assert_eq!(samples, [-1.0, -0.5]);
        assert_eq!((input.read(&mut samples).unwrap(), &samples[..]), (Flow::More, &[0.5][..]));
        assert_eq!(input.read(&mut samples).unwrap(), Flow::End);
    }

    #[test]
    fn a_loss_is_told_from_a_delay() {
        let losses = |lag: fn(u32) -> f64| -> Vec<f64> {
            let mut shortfall = Shortfall::default();
            let check = |tick| shortfall.check(f64::from(tick) + lag(tick), f64::from(tick));
            (0..200).filter_map(check).collect()
        };
        assert!(losses(|tick| if (50..60).contains(&tick) { 3.0 } else { 0.5 }).is_empty());
        assert_eq!(losses(|tick| if tick >= 50 { 3.0 } else { 0.5 }), [2.5]);
    }
}
