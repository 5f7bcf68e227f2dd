//! Finds a format whose header has a block of its own: one block states the next one's length.

use super::layout::{CHECK_BYTE, Fields, Layout, Place, counting, counting_odds};
use super::view::{Grid, Opened, View};
use crate::loaders::spec::{Algorithm, Checksum};

/// So many blocks are looked at.
const SAMPLE: usize = 12;
/// The most bytes of a sync, and of a header with its padding.
const LONGEST: usize = 256;
/// What it costs, in bits, to explain two blocks at once.
const UNUSUAL: f32 = 2.0;

/// The best such layout for `kin`, and a header and a data block that it explains.
pub(super) fn best<'a>(kin: &[Opened<'a>]) -> Option<(Layout, Vec<(Opened<'a>, View)>)> {
    let mut blocks = kin.to_vec();
    blocks.sort_by_key(|block| (block.stretch, block.burst.offset, block.run));
    blocks.truncate(SAMPLE);
    let (mut found, mut best_looks) = (Vec::new(), 0.0_f32);
    for grid in Grid::all(*blocks.first()?) {
        let views = View::all(&blocks, grid);
        let looks = counting_odds(counting(&views[0].bytes));
        best_looks = best_looks.max(looks);
        let prior = looks - grid.cost(blocks[0]) - UNUSUAL;
        found.extend(
            on_grid(grid, &blocks, &views)
                .map(|(layout, first)| (Layout { score: layout.score + prior, ..layout }, first)),
        );
    }
    let (layout, first) = found.into_iter().max_by(|a, b| a.0.score.total_cmp(&b.0.score))?;
    let pair = &blocks[first..first + 2];
    let pair = pair.iter().copied().zip(View::all(pair, layout.grid)).collect();
    Some((Layout { score: layout.score - best_looks, ..layout }, pair))
}

/// The best layout on `grid`, and the index of the first header that it explains.
fn on_grid(grid: Grid, blocks: &[Opened], views: &[View]) -> Option<(Layout, usize)> {
    let parting = |[a, b]: &[View; 2]| {
        a.bytes.iter().zip(&b.bytes).take(LONGEST).position(|(a, b)| a != b).filter(|&at| at > 0)
    };
    let sync = views.array_windows().filter_map(parting).min()?;
    let candidates = Fields::all(sync + 1).flat_map(|fields| [(fields, 0), (fields, 1)]);
    let layouts = candidates.filter_map(|((fields, cost), kind)| {
        let evidence = |(index, [header, data]): (usize, &[View; 2])| {
            let end = sync + 1 + fields.stated(header)?.1;
            let holds = data.sums(sync + 1, end)?[kind] == *data.bytes.get(end)?;
            let fit = data.fit(end + 1);
            let differs = header.bytes[sync] != data.bytes[sync];
            (holds && differs && fit > 0.0).then_some((index, CHECK_BYTE + fit))
        };
        let pairs: Vec<_> = views.array_windows().enumerate().filter_map(evidence).collect();
        let first = pairs.first()?.0;
        let shortest =
            pairs.iter().map(|&(at, _)| blocks[at].pulses_before(blocks[at + 1])).min()?;
        let algorithm = [Algorithm::Xor, Algorithm::Sum][kind];
        let gap = (fields.span().start - sync - 1) as f32;
        let layout = Layout {
            grid,
            fields: Some(fields),
            data: (shortest / grid.size()).min(sync + LONGEST).max(fields.span().end),
            check: Some((Checksum { algorithm, start: 0, covers_header: false }, Place::After)),
            mark: Some((sync, views[first + 1].bytes[sync])),
            score: pairs.iter().map(|pair| pair.1).sum::<f32>() - cost - gap / 2.0 - kind as f32,
        };
        Some((layout, first))
    });
    layouts.max_by(|a, b| a.0.score.total_cmp(&b.0.score))
}
