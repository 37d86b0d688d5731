//! Work on several processors, with the results in order.

use std::collections::BTreeMap;
use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

/// Does `work` for so many `jobs` at once, by default one for each processor. `take` gets the
/// results in the order of the items, each as soon as it can. Its first error ends the work.
pub fn in_order<Item: Sync, Done: Send, Error>(
    items: &[Item],
    jobs: Option<NonZero<usize>>,
    work: impl Fn(&Item) -> Done + Sync,
    mut take: impl FnMut(Done) -> Result<(), Error>,
) -> Result<(), Error> {
    let jobs = jobs.or(thread::available_parallelism().ok()).map_or(1, NonZero::get);
    let (next, work, (sender, receiver)) = (&AtomicUsize::new(0), &work, mpsc::channel());
    thread::scope(|scope| {
        for _ in 0..jobs.min(items.len()) {
            let sender = sender.clone();
            scope.spawn(move || {
                while let index = next.fetch_add(1, Ordering::Relaxed)
                    && let Some(item) = items.get(index)
                    && sender.send((index, work(item))).is_ok()
                {}
            });
        }
        drop(sender);
        let (mut waiting, mut taken) = (BTreeMap::new(), 0);
        for (index, done) in receiver {
            waiting.insert(index, done);
            while let Some(done) = waiting.remove(&taken) {
                take(done)?;
                taken += 1;
            }
        }
        Ok(())
    })
}
