//! Samples on their way from one stage to the next.

use std::ops::Deref;

/// Unlike a `Vec`, it lets a stage write into its end without that being cleared or copied first.
#[derive(Clone, Default)]
pub(super) struct Queue {
    room: Vec<f32>,
    length: usize,
}

impl Queue {
    pub fn of_silence(length: usize) -> Self {
        Self { room: vec![0.0; length], length }
    }

    /// Adds `count` samples, which are to be written.
    pub fn grow(&mut self, count: usize) -> &mut [f32] {
        self.length += count;
        if self.room.len() < self.length {
            self.room.resize(self.length, 0.0);
        }
        &mut self.room[self.length - count..self.length]
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.grow(samples.len()).copy_from_slice(samples);
    }

    /// Drops the oldest `count`.
    pub fn discard(&mut self, count: usize) {
        self.room.copy_within(count..self.length, 0);
        self.length -= count;
    }
}

impl Deref for Queue {
    type Target = [f32];

    fn deref(&self) -> &[f32] {
        &self.room[..self.length]
    }
}
