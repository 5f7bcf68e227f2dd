//! Rations a costly search, so that speech or music cannot cause one at every frame.

/// A token bucket that fills by frames.
pub(super) struct Allowance {
    frames_a_search: u32,
    most: u32,
    saved: u32,
}

impl Allowance {
    /// One search in so many frames, or so many `in_a_row` after a calm stretch.
    pub fn new(frames_a_search: u32, in_a_row: u32) -> Self {
        let most = frames_a_search * in_a_row;
        Self { frames_a_search, most, saved: most }
    }

    /// A frame has passed.
    pub fn earn(&mut self) {
        self.saved = (self.saved + 1).min(self.most);
    }

    /// Makes sure that the next search can be afforded.
    pub fn grant(&mut self) {
        self.saved = self.saved.max(self.frames_a_search);
    }

    /// Pays for a search, if that can be afforded.
    pub fn spend(&mut self) -> bool {
        self.saved.checked_sub(self.frames_a_search).map(|left| self.saved = left).is_some()
    }
}
