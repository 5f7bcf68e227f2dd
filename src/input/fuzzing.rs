//! The fuzzer's way to the containers, past the cost of decoding. Only cargo-fuzz compiles it.

#![allow(unexpected_cfgs)]

#[cfg(fuzzing)]
impl super::Source {
    /// Reads to the end, and asserts what the later stages rely on.
    #[doc(hidden)]
    pub fn drain(mut self) {
        use super::{Flow, Stream};

        let (mut samples, mut pulses) = (Vec::new(), Vec::new());
        assert!(self.duration().is_none_or(|length| length.0.is_finite() && length.0 >= 0.0));
        // A few bytes of CSW can be hours of silence.
        for _ in 0..2_000 {
            let (flow, channels) = match &mut self.stream {
                Stream::Audio(input) => (input.read(&mut samples), input.format().channels),
                Stream::Pulses(input) => (input.read(&mut pulses), 1),
            };
            let Ok(flow) = flow else { return };
            assert!(samples.len().is_multiple_of(channels));
            assert!(samples.iter().all(|sample| sample.is_finite()));
            assert!(pulses.iter().all(|pulse| pulse.cycles.is_finite() && pulse.cycles > 0.0));
            if flow == Flow::End {
                return;
            }
        }
    }
}
