//! Tells an unknown format from a known one in poor condition.

use super::burst::Burst;
use super::part::{Claim, Context, Part};
use super::{Cluster, Verdict, clusters};
use crate::Cause;
use crate::loaders::kernal;

/// Fewer pulses than this that repeat nothing are only the edges of a lead-in.
const LEAST_DATA: usize = 64;
/// The longest sync that is sought behind a lead-in, in pulses.
const LONGEST_SYNC: usize = 1300;
/// A block that ends this close to the end of its signal, in seconds, has the right length.
const FITTING: f64 = 0.3;

/// What bears out the best guess for a stretch.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Support {
    #[default]
    None,
    Length,
    OneChecksum,
    Checksums,
}

/// The verdict on `part`, and the loader that it resembles.
pub(super) fn of(
    context: &Context,
    part: &Part,
    lengths: &[Cluster],
    bursts: &[Burst],
    support: Support,
) -> (Verdict, Option<String>) {
    let claimant = part.claim.as_ref().map(|claim| claim.loader.clone());
    let is_proven = |id: &String| context.proven.contains_key(id);
    let fits = |claim: &Claim| {
        claim.cause != Cause::CutShort && part.span.end.0 - claim.span.end < FITTING
    };
    // A guess can explain away a known format's damage, so it has to do better than that format.
    let needed = match &part.claim {
        Some(claim) if is_proven(&claim.loader) => Support::Checksums,
        Some(claim) if fits(claim) || part.is_cut_off => Support::OneChecksum,
        _ => Support::Length,
    };
    if support >= needed {
        return (Verdict::UnknownFormat, claimant);
    }
    let is_kernal = clusters::are_kernal(lengths);
    let resembles = claimant
        .or_else(|| is_kernal.then(|| kernal::ID.to_owned()))
        .or_else(|| by_opening(context, part, bursts))
        .or_else(|| by_neighbour(context, lengths, bursts));
    let is_known = is_kernal
        || resembles.as_ref().is_some_and(|id| {
            is_proven(id) || part.is_cut_off && part.claim.is_some() || has_holes(bursts)
        })
        || part.claim.as_ref().is_some_and(fits);
    let is_empty = bursts.iter().map(Burst::novelty).sum::<usize>() < LEAST_DATA;
    let verdict = if clusters::are_ragged(lengths) {
        Verdict::PoorCondition
    } else if is_empty && part.claim.is_none() {
        Verdict::NoData
    } else if is_known {
        Verdict::PoorCondition
    } else {
        Verdict::UnknownFormat
    };
    (verdict, resembles)
}

/// Whether the data has stray pulses in it, or goes on after a pause with no lead-in.
fn has_holes(bursts: &[Burst]) -> bool {
    let resumes = |burst: &Burst| burst.is_headless() && burst.novelty() >= LEAST_DATA;
    bursts.iter().skip(1).any(resumes) || bursts.iter().any(Burst::has_strays)
}

fn by_opening(context: &Context, part: &Part, bursts: &[Burst]) -> Option<String> {
    let burst = bursts.iter().find(|burst| burst.lead_ins().next().is_some())?;
    let length = burst.bits.len().min(burst.runs[0].end + LONGEST_SYNC);
    context.loaders.that_opens(&part.pulses[burst.offset..][..length], context.clock)
}

/// A loader that has read the same pulse lengths elsewhere on the tape. A sound lead-in that it
/// passed over is another format's.
fn by_neighbour(context: &Context, lengths: &[Cluster], bursts: &[Burst]) -> Option<String> {
    let alike = context.proven.iter().find(|known| clusters::are_alike(known.1, lengths));
    alike.filter(|_| bursts.first().is_none_or(Burst::is_headless)).map(|known| known.0.clone())
}
