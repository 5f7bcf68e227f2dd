//! A loading screen as a PNG.

use crate::event::Screen;

/// The C64's sixteen colours as a PAL television shows them.
const PALETTE: [u32; 16] = [
    0x000000, 0xffffff, 0x813338, 0x75cec8, 0x8e3c97, 0x56ac4d, 0x2e2c9b, 0xedf171, 0x8e5029,
    0x553800, 0xc46c71, 0x4a4a4a, 0x7b7b7b, 0xa9ff9f, 0x706deb, 0xb2b2b2,
];

impl Screen {
    /// The picture as a PNG file.
    pub fn png(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, Self::WIDTH as u32, Self::HEIGHT as u32);
        encoder.set_color(png::ColorType::Indexed);
        let colours = PALETTE.iter().flat_map(|colour| colour.to_be_bytes().into_iter().skip(1));
        encoder.set_palette(colours.collect::<Vec<_>>());
        let written = encoder.write_header().and_then(|mut it| it.write_image_data(&self.pixels));
        debug_assert!(written.is_ok(), "memory takes any picture of this size");
        bytes
    }
}
