//! Writes a program as its spec lays it out.

use super::{Field, Repeat, Spec, header};
use crate::error::{Error, Result};
use crate::loaders::Program;
use crate::units::{Address, Pulse};

pub(super) fn program(spec: &Spec, program: &Program) -> Result<Vec<Pulse>> {
    let opening = &spec.openings[0];
    let trailer = || spec.trailer.iter().map(|&bit| opening.line_code.cycles(bit));
    let size = match spec.sub_blocks {
        Some(sub_blocks) if sub_blocks.repeat != Repeat::Checksum => sub_blocks.size,
        _ => program.data.len().max(1),
    };
    let blocks = program.data.chunks(size).enumerate().map(|(index, data)| {
        let load = Address(program.load.0.wrapping_add((index * size) as u16));
        block(spec, &Program::new(&program.name, load, data))
    });
    let blocks = blocks.collect::<Result<Vec<_>>>()?;
    Ok(if let Some(mark) = spec.data_mark {
        let bytes = blocks.concat();
        let (header, data) = bytes.split_at(spec.header_size());
        [opening.write(header, []), opening.write(&[&[mark], data].concat(), trailer())].concat()
    } else if spec.repeats(Repeat::LeadIn) {
        blocks.iter().flat_map(|bytes| opening.write(bytes, trailer())).collect()
    } else {
        opening.write(&blocks.concat(), trailer())
    })
}

/// The bytes from one header up to the next, or to the trailer.
fn block(spec: &Spec, program: &Program) -> Result<Vec<u8>> {
    check_fit(spec, program)?;
    let size = spec.sub_blocks.map_or(usize::MAX, |sub_blocks| sub_blocks.size);
    let mut pieces = program.data.chunks(size);
    let first = pieces.next().unwrap_or_default();
    let (header, sum) = header::write(spec, program, first);
    let mut bytes = [&header, first, &sum].concat();
    for piece in pieces {
        bytes.extend(piece);
        bytes.extend(spec.checksum.iter().flat_map(|checksum| checksum.of(piece)));
    }
    bytes.extend(&spec.tail);
    bytes.resize(bytes.len() + spec.padding(program.data.len()), 0);
    Ok(bytes)
}

fn check_fit(spec: &Spec, program: &Program) -> Result<()> {
    let (load, length) = (program.load, program.data.len());
    let limit = if let Some(fixed) = spec.load.filter(|&fixed| fixed != load.0) {
        format!("loads at {} only, not at {load}", Address(fixed))
    } else if let Some(fixed) = spec.length.filter(|&fixed| fixed != length) {
        format!("holds exactly {fixed} bytes a block, not {length}")
    } else if spec.header.contains(&Field::Page) && !load.0.is_multiple_of(256) {
        format!("loads at the start of a page only, not at {load}")
    } else if spec.header.contains(&Field::LengthByte) && length > 256 {
        format!("holds at most 256 bytes a block, not {length}")
    } else {
        return Ok(());
    };
    Err(Error::Invalid(format!("`{}` {limit}", spec.format.id)))
}
