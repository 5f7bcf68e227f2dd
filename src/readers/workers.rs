//! Lets a reader share out its work, on whatever threads a shell has to offer.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

#[derive(Clone, Copy)]
pub(crate) struct Workers {
    pub count: usize,
    /// Runs a job so many times at once, and waits for them all.
    pub run: fn(usize, &(dyn Fn() + Sync)),
}

impl Default for Workers {
    /// Only the caller.
    fn default() -> Self {
        Self { count: 1, run: |_, job| job() }
    }
}

impl Workers {
    /// What `work` makes of each of `items`, in their order.
    pub fn map<'a, Item: Sync, Made: Send + Sync>(
        self,
        items: &'a [Item],
        work: impl Fn(&'a Item) -> Made + Sync,
    ) -> Vec<Made> {
        let made: Vec<OnceLock<Made>> = items.iter().map(|_| OnceLock::new()).collect();
        let next = AtomicUsize::new(0);
        (self.run)(self.count.min(items.len()), &|| {
            let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            for index in indices.take_while(|&index| index < items.len()) {
                made[index].get_or_init(|| work(&items[index]));
            }
        });
        made.into_iter().filter_map(OnceLock::into_inner).collect()
    }
}
