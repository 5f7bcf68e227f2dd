//! A tape that is playing: its audio goes to the engine, and the monitor's state to the page.

use pressplay::monitor::{Gauge, Monitor};
use pressplay::{AudioEngine, Decoder, Event, Result};

use crate::message::{self, Message, Reading};
use crate::words;

/// The plot shows 24 seconds.
const COLUMNS: usize = 300;

pub struct Deck {
    engine: AudioEngine,
    monitor: Monitor,
    /// The gauge must hear the treble as the head gives it, so it has an engine of its own.
    unequalised: AudioEngine,
    gauge: Gauge,
}

impl Deck {
    pub fn new(rate: u32, channels: usize) -> Result<Self> {
        Ok(Self {
            engine: Decoder::new().audio_engine(rate, channels)?,
            monitor: Monitor::live(),
            unequalised: Decoder::new().without_equaliser().audio_engine(rate, channels)?,
            gauge: Gauge::default(),
        })
    }

    pub fn hear(&mut self, samples: &[f32]) -> Vec<Event> {
        let events = self.engine.push(samples);
        events.iter().for_each(|event| self.monitor.take(event));
        self.unequalised.push(samples).iter().for_each(|event| self.gauge.take(event, |_| {}));
        self.show();
        events
    }

    pub fn forget_best(&mut self) {
        self.gauge.forget_best();
    }

    pub fn finish(self) -> Vec<Event> {
        self.engine.finish()
    }

    fn show(&self) {
        let Self { monitor, gauge, .. } = self;
        let (meter, scale) = (monitor.meter(), monitor.plot().scale(COLUMNS));
        let dots = monitor.plot().dots(COLUMNS);
        let dots: Vec<_> =
            dots.map(|dot| [dot.age as u16, dot.cycles as u16, dot.count.into()]).collect();
        let state = message::Monitor {
            at: meter.at(),
            level: meter.level(),
            peak_db: meter.peak_db(),
            bar: meter.bar(),
            speed: monitor.speed(),
            inverted: meter.is_inverted(),
            columns: COLUMNS,
            shortest: scale.start,
            longest: scale.end,
            reading: monitor.reading().map(|block| Reading {
                loader: &block.loader,
                name: block.name.as_deref(),
                load: block.load,
                done: block.done(),
                total: block.total,
                seconds_left: block.seconds_left(),
            }),
            score: gauge.score(),
            best: gauge.best(),
            turn: gauge.advice().to_string(),
            advice: monitor.advice().into_iter().map(words::while_listening).collect(),
            has_heard_tape: meter.silence_since_tape().is_some(),
        };
        Message::Monitor(state).send_with(bytemuck::cast_slice(&dots));
    }
}
