//! Fits a tape to a cassette adapter, which plays on when the computer stops the motor.

use crate::loaders::kernal::{HEADER_LENGTH, Header};
use crate::loaders::{Bank, Loaders, PriorBlocks, RawBlock, settled};
use crate::units::{Clock, Machine, Pulse};

/// Seconds from a header to its data. After FOUND the Kernal waits for a key for up to 12.8, and
/// then needs its usual leader of 2.
const HEADER_TO_DATA: f64 = 15.0;
/// No leader has pulses of fewer cycles.
const SHORTEST: f32 = 200.0;
/// The leader is lengthened so many pulses before its end, with their median.
const LEADER_SAMPLE: usize = 16;

/// `pulses`, with the leader after each Kernal header made long enough.
pub(super) fn with_time_for_found(pulses: &[Pulse], clock: Clock) -> Vec<Pulse> {
    // These go straight on to load.
    if matches!(clock.machine, Machine::Vic20 | Machine::Pet) {
        return pulses.to_vec();
    }
    let (mut fitted, mut copied, mut index, mut at) = (Vec::new(), 0, 0, 0.0);
    for pair in kernal_copies(pulses, clock).windows(2) {
        let [header, data] = pair else { continue };
        let missing = HEADER_TO_DATA - (data.locked - header.span.end);
        let is_first_copy = data.copy().is_some_and(|copy| copy.is_repeat == Some(false));
        if !is_first_copy || !is_found(header) || missing <= 0.0 {
            continue;
        }
        while let Some(pulse) = pulses.get(index).filter(|_| at < data.locked) {
            (index, at) = (index + 1, at + f64::from(pulse.cycles) / clock.hertz());
        }
        let place = index.saturating_sub(LEADER_SAMPLE).max(copied);
        let mut leader = pulses[place..index].to_vec();
        leader.sort_by(|a, b| a.cycles.total_cmp(&b.cycles));
        let Some(&short) = leader.get(leader.len() / 2) else { continue };
        let count = (missing * clock.hertz() / f64::from(short.cycles.max(SHORTEST))).ceil();
        fitted.extend(&pulses[std::mem::replace(&mut copied, place)..place]);
        fitted.extend(std::iter::repeat_n(short, count as usize));
    }
    fitted.extend(&pulses[copied..]);
    fitted
}

fn kernal_copies(pulses: &[Pulse], clock: Clock) -> Vec<RawBlock> {
    let mut bank = Bank::new(&Loaders::built_in(), PriorBlocks::default(), 0.0, clock.hertz());
    let mut reports = Vec::new();
    bank.feed(pulses, &mut reports);
    bank.finish(&mut reports);
    settled(&mut reports).filter(|block| block.copy().is_some()).collect()
}

/// Whether the Kernal says FOUND to `block`.
fn is_found(block: &RawBlock) -> bool {
    let kinds = [Header::RELOCATABLE, Header::ABSOLUTE, Header::SEQ];
    block.data.len() >= HEADER_LENGTH - 1
        && Header::parse(&block.data).is_some_and(|header| kinds.contains(&header.kind))
        && block.label.load.is_none()
}
