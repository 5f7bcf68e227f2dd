//! Finds where the tape's clock jumps. Noise or a click moves an edge, and the next edges are back
//! in their places. Where a recorder has lost or repeated samples, all later edges move.

/// Pulses that are looked at: three in which the jump may lie, and three on each side.
pub(crate) const JUMP_WINDOW: usize = 9;
const SIDE: usize = 3;

/// By how much every edge after the middle pulses lies beyond every edge before them. `errors` are
/// by how much each pulse is too long.
pub(crate) fn clock_jump(errors: [f32; JUMP_WINDOW]) -> f32 {
    let mut edges = [0.0; JUMP_WINDOW + 1];
    for (at, error) in errors.into_iter().enumerate() {
        edges[at + 1] = edges[at] + error;
    }
    let extremes = |edges: &[f32]| {
        edges.iter().fold((f32::MAX, f32::MIN), |(low, high), &at| (low.min(at), high.max(at)))
    };
    let (before, after) = (extremes(&edges[..=SIDE]), extremes(&edges[JUMP_WINDOW - SIDE..]));
    (after.0 - before.1).max(0.0) + (after.1 - before.0).min(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_moved_edge_is_no_jump_and_a_lone_odd_pulse_is() {
        assert_eq!(clock_jump([0.0, 0.0, 0.0, 0.0, 0.5, -0.5, 0.0, 0.0, 0.0]), 0.0);
        assert_eq!(clock_jump([0.0, 0.0, 0.0, 0.0, -0.5, 0.0, 0.0, 0.0, 0.0]), -0.5);
    }
}
