//! Second reading.
use super::*;
pub(super) struct SecondReading {
    retained: Arc<Retained>,
}
impl SecondReading {
    pub fn new(retained: Arc<Retained>, _: bool) -> Self {
        Self { retained }
    }
    pub fn release_before(&self, at: f64) {
        self.retained.release_before(at - 1.0)
    }
    pub fn depth(&self) -> f64 {
        self.retained.depth_seconds()
    }
    pub fn into_pulses(self) -> Vec<(f64, Vec<Pulse>)> {
        Vec::new()
    }
    pub fn read(&mut self, _: &Context, _: &Range<f64>, _: &[RawBlock]) -> Vec<RawBlock> {
        Vec::new()
    }
}
