//! Finds loading screens: bitmaps that stay on show.

use crate::event::Screen;
use crate::machine::c64::{C64, Picture};
use crate::units::Seconds;

/// Cycles between looks. It is no whole number of frames, as a raster split may hide the bitmap.
const BETWEEN_LOOKS: u64 = 127_000;
/// A picture that is still being loaded does not stand still for so many cycles.
const STEADY: u64 = 2_500_000;
/// The pictures of one program.
const MOST_SCREENS: usize = 4;
/// No colour fills more than this share of a picture, and two pictures differ in this share.
const BLANK: f32 = 0.97;
const DIFFERENT: f32 = 0.2;

#[derive(Clone, Default)]
pub(super) struct Screens {
    cycles: u64,
    next_look: u64,
    /// The latest picture, and since when it has been on show, until it is taken.
    showing: Option<(Picture, Option<u64>)>,
    count: usize,
    pub found: Vec<Screen>,
}

impl Screens {
    #[inline]
    pub fn watch(&mut self, c64: &C64, cycles: u64, at: f64) {
        self.cycles += cycles;
        if self.cycles >= self.next_look && self.count < MOST_SCREENS {
            self.next_look = self.cycles + BETWEEN_LOOKS;
            c64.picture().into_iter().for_each(|picture| self.look(picture, at));
        }
    }

    fn look(&mut self, picture: Picture, at: f64) {
        let Some((_, since)) = self.showing.as_mut().filter(|(last, _)| *last == picture) else {
            return self.showing = Some((picture, Some(self.cycles)));
        };
        if since.take_if(|since| self.cycles - *since >= STEADY).is_some() && picture.is_drawn() {
            let (pixels, mut counts) = (picture.pixels(), [0; 16]);
            pixels.iter().for_each(|&colour| counts[usize::from(colour)] += 1);
            if counts.iter().all(|&count| (count as f32) < BLANK * pixels.len() as f32) {
                self.count += 1;
                self.found.push(Screen { at: Seconds(at), pixels });
            }
        }
    }
}

/// The pictures that have been handed on.
#[derive(Default)]
pub(super) struct Gallery(Vec<Vec<u8>>);

impl Gallery {
    /// Whether `screen` is unlike any of the latest, which it then joins.
    pub fn admits(&mut self, screen: &Screen) -> bool {
        let is_unlike = |other: &Vec<u8>| {
            let differing = other.iter().zip(&screen.pixels).filter(|(a, b)| a != b).count();
            differing as f32 > DIFFERENT * other.len() as f32
        };
        let is_new = self.0.iter().all(is_unlike);
        if is_new {
            self.0.drain(..self.0.len().saturating_sub(MOST_SCREENS));
            self.0.push(screen.pixels.clone());
        }
        is_new
    }
}
