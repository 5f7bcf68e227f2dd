//! How to open a tape once more, and in another way.

use std::sync::Arc;

use super::Stream;
use crate::error::Result;
use crate::units::Seconds;

#[derive(Clone)]
pub(crate) struct Origin {
    pub(super) open: Arc<dyn Fn() -> Result<Stream> + Send + Sync>,
    /// The stretch that was asked for. Its times are the tape's, however that is played.
    pub(super) from: Option<Seconds>,
    pub(super) to: Option<Seconds>,
    /// What the caller has said, so that it is not to be looked for.
    pub has_speed: bool,
    pub has_direction: bool,
}

impl Origin {
    pub(super) fn new(open: impl Fn() -> Result<Stream> + Send + Sync + 'static) -> Self {
        Self { open: Arc::new(open), from: None, to: None, has_speed: false, has_direction: false }
    }

    pub(super) fn narrowed(self, from: Option<Seconds>, to: Option<Seconds>) -> Self {
        let either = |a: Option<Seconds>, b: Option<Seconds>, pick: fn(f64, f64) -> f64| {
            a.into_iter().chain(b).reduce(|a, b| Seconds(pick(a.0, b.0)))
        };
        Self { from: either(self.from, from, f64::max), to: either(self.to, to, f64::min), ..self }
    }

    /// The same with `change` made to each stream. None once a stretch has been picked, whose
    /// times would no longer mean the same.
    pub(super) fn changed(
        self,
        change: impl Fn(Stream) -> Result<Stream> + Send + Sync + 'static,
    ) -> Option<Self> {
        let open = Arc::clone(&self.open);
        (self.from.is_none() && self.to.is_none())
            .then(|| Self { open: Arc::new(move || change(open()?)), ..self })
    }
}
