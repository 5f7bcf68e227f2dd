//! The lead-in and sync that open a block: how to recognise them, and how to write them.

use super::line_code::{self, BitOrder, LineCode};
use crate::loaders::{Lookback, PriorBlocks, SIGNATURE, Trigger, signature};
use crate::units::Pulse;

/// Pulse lengths over their nominal ones: speed from -20% to +25%, with wow on top.
const STRETCH: std::ops::Range<f32> = 0.71..1.42;
/// At most so many of the latest pulses are compared one by one.
const COMPARED: usize = 96;

#[derive(Clone)]
pub(crate) struct Opening {
    pub line_code: LineCode,
    /// What the lead-in repeats, in cycles.
    unit: Vec<u16>,
    usual_units: usize,
    least_units: usize,
    sync: Vec<u16>,
    /// The end of the shortest lead-in, and the sync.
    tail: Vec<u16>,
    /// Its shortest pulse, its longest, and the sum of them all.
    extent: (f32, f32, f32),
}

/// An opening that has been found.
pub(crate) struct Lock {
    pub line_code: LineCode,
    /// The lengths of a 0 and a 1 as they play here.
    pub measured: [f32; 2],
    pub lead_in_units: usize,
    /// When the lead-in began, and when the sync ended.
    pub start: f64,
    pub at: f64,
    pub hertz: f64,
    /// As `RawBlock::support`.
    pub support: f32,
    /// The pulses from the lead-in on, as they should be.
    pub(super) ideal: Vec<u16>,
    pub(super) other_length: Option<u16>,
}

impl Opening {
    /// A lead-in of `unit`, which is usually repeated `usual` times and at `least` so often.
    pub fn new(
        line_code: LineCode,
        unit: Vec<u16>,
        usual: usize,
        least: usize,
        sync: Vec<u16>,
    ) -> Self {
        let lead_in = unit.iter().cycle().take(unit.len() * least.clamp(1, COMPARED));
        let mut tail: Vec<u16> = lead_in.chain(&sync).copied().collect();
        // A glitch further back in the lead-in does no harm.
        let compared = (sync.len() + 3 * SIGNATURE / 2).min(COMPARED);
        tail.drain(..tail.len().saturating_sub(compared));
        let (shortest, longest) = extremes(&tail);
        let extent = (shortest, longest, tail.iter().copied().map(f32::from).sum());
        Self { line_code, unit, usual_units: usual, least_units: least, sync, tail, extent }
    }

    /// A lead-in of one byte, and a sync of bytes.
    pub fn of_bytes(
        line_code: LineCode,
        lead_in: u8,
        usual: usize,
        least: usize,
        sync: &[u8],
    ) -> Self {
        Self::new(
            line_code,
            line_code.bytes(&[lead_in]).collect(),
            usual,
            least,
            line_code.bytes(sync).collect(),
        )
    }

    /// The trigger of a loader with these openings.
    pub fn trigger(openings: &[Self]) -> Trigger {
        Trigger::Signatures(openings.iter().flat_map(Self::signatures).collect())
    }

    /// A pulse that lies midway between the others may show as either.
    fn signatures(&self) -> Vec<u16> {
        let (Some(latest), Some(nominal)) = (self.tail.last_chunk::<SIGNATURE>(), self.signature())
        else {
            return Vec::new();
        };
        let (shortest, longest) = extremes(latest);
        let mut all = vec![nominal];
        for (place, &cycles) in latest.iter().rev().enumerate() {
            if is_midway(cycles.into(), shortest, longest) {
                all = all.iter().flat_map(|&bits| [bits, bits ^ 1 << place]).collect();
            }
        }
        all
    }

    /// None unless the opening ends in sixteen pulses of more than one length.
    pub fn signature(&self) -> Option<u16> {
        signature(&self.tail.last_chunk()?.map(f32::from))
    }

    /// The best fit among `openings` of the loader `id` for the latest pulses.
    pub fn find(
        openings: &[Self],
        id: &str,
        lookback: &Lookback,
        prior: &PriorBlocks,
    ) -> Option<Lock> {
        let fits =
            openings.iter().filter_map(|opening| Some((opening, opening.fit(lookback, prior)?)));
        let (opening, fit) = fits.min_by(|a, b| a.1.mismatch.total_cmp(&b.1.mismatch))?;
        let lead_in_units =
            lookback.repeating(opening.sync.len(), opening.unit.len()) / opening.unit.len();
        if lead_in_units < opening.least_units {
            return None;
        }
        let ideal: Vec<u16> = opening.pulses(lead_in_units).collect();
        let familiar = if prior.has_proven(id) { 3.0 } else { 0.0 };
        let lead_in_mismatch =
            (lead_in_units as f32 / opening.usual_units as f32).ln().abs().min(3.0);
        let signature_length = (opening.sync.len() as f32 / 8.0).min(6.0);
        Some(Lock {
            line_code: opening.line_code,
            measured: fit.measured,
            lead_in_units,
            start: lookback.start_of(ideal.len()),
            at: lookback.now(),
            hertz: lookback.hertz(),
            support: familiar + signature_length - fit.mismatch - 0.5 * lead_in_mismatch,
            ideal,
            other_length: opening
                .unit
                .iter()
                .copied()
                .find(|n| !opening.line_code.pulses.contains(n)),
        })
    }

    /// Whether the latest pulses are a `lead_in` byte and a `sync` byte. It is a cheap first test
    /// for loaders that learn those bytes only from the tape.
    pub fn is_heard(lookback: &Lookback, order: BitOrder, lead_in: u8, sync: u8) -> bool {
        let heard = lookback.signature(0).map(u16::to_be_bytes);
        heard == Some([lead_in, sync].map(|byte| LineCode::new([0; 2], order).ordered(byte)))
    }

    fn fit(&self, lookback: &Lookback, prior: &PriorBlocks) -> Option<Fit> {
        let latest =
            lookback.cycles().get(lookback.cycles().len().checked_sub(self.tail.len())?..)?;
        let pairs = || latest.iter().copied().zip(self.tail.iter().map(|&n| f32::from(n)));
        let (shortest, longest, total) = self.extent;
        let stretch = latest.iter().sum::<f32>() / total;
        if !STRETCH.contains(&stretch) {
            return None;
        }
        let allowed = |nominal| {
            let share = if is_midway(nominal, shortest, longest) { 0.3 } else { 0.45 };
            share * stretch * (longest - shortest)
        };
        if pairs().any(|(pulse, nominal)| (pulse - stretch * nominal).abs() > allowed(nominal)) {
            return None;
        }
        // One or two pulses of a length say little, so the nominal length has a vote.
        let measured = self.line_code.pulses.map(f32::from).map(|length| {
            let own = pairs().filter(|pair| pair.1 == length).map(|pair| pair.0);
            let (sum, count) =
                own.fold((stretch * length, 1.0), |(s, n), pulse| (s + pulse, n + 1.0));
            sum / count
        });
        let [zero, one] = self.line_code.pulses.map(f32::from);
        let ratio_error = (measured[1] / measured[0] * zero / one).ln();
        let speed_error = ((measured[0] + measured[1]) / (zero + one) * prior.speed()).ln();
        let penalty = |error: f32, usual: f32| 2.0 * (1.0 + (error / usual).powi(2)).ln();
        let mismatch = penalty(ratio_error, 0.07) + penalty(speed_error, 0.07);
        (ratio_error.abs() < 0.27).then_some(Fit { measured, mismatch })
    }

    fn pulses(&self, units: usize) -> impl Iterator<Item = u16> {
        self.unit.iter().cycle().take(units * self.unit.len()).chain(&self.sync).copied()
    }

    /// A whole block: the opening, `bytes`, and then the pulses `tail`.
    pub fn write(&self, bytes: &[u8], tail: impl IntoIterator<Item = u16>) -> Vec<Pulse> {
        line_code::pulses(
            self.pulses(self.usual_units).chain(self.line_code.bytes(bytes)).chain(tail),
        )
    }
}

fn extremes(pulses: &[u16]) -> (f32, f32) {
    let (low, high) =
        pulses.iter().fold((u16::MAX, 0), |(low, high), &n| (low.min(n), high.max(n)));
    (low.into(), high.into())
}

fn is_midway(cycles: f32, shortest: f32, longest: f32) -> bool {
    (2.0 * cycles - shortest - longest).abs() < 0.3 * (longest - shortest)
}

struct Fit {
    measured: [f32; 2],
    mismatch: f32,
}
