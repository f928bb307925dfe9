//! Deals tasks out to rayon's threads in chunks, and hands the results back in order.

use rayon_core::Yield;
use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, sync_channel};
use std::time::Instant;

/// With `LARGEST_CHUNK`, this bounds the memory.
const CHUNKS_PER_THREAD: usize = 4;
const LARGEST_CHUNK: usize = 512;
/// What a chunk should take: long against handing it over, short for one who waits for results.
const CHUNK_SECONDS: f64 = 0.02;
/// Lanes stand idle at the end of a chunk, so it should fill them this many times.
const REFILLS: usize = 8;

/// Tells the threads that no more results are wanted.
#[derive(Default)]
pub struct Cancel(AtomicBool);

impl Cancel {
    pub fn is_set(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// Cancels however its scope is left.
struct CancelOnExit<'a>(&'a Cancel);

impl Drop for CancelOnExit<'_> {
    fn drop(&mut self) {
        self.0.0.store(true, Ordering::Relaxed);
    }
}

/// Works off a chunk. None if it was cancelled.
type Work<'w, T, R> = dyn Fn(Vec<T>, &Cancel) -> Option<Vec<R>> + Sync + 'w;

/// `work` does best with `width` tasks or more at a time. Gives the number of results taken.
pub fn distribute<T: Send, R: Send>(
    tasks: &mut dyn Iterator<Item = T>,
    width: usize,
    work: &Work<'_, T, R>,
    take: &mut dyn FnMut(usize, R) -> ControlFlow<()>,
) -> usize {
    let (cancel, threads) = (&Cancel::default(), rayon_core::current_num_threads());
    let mut sizes = Sizes::new(width, threads, tasks.size_hint().1);
    rayon_core::in_place_scope_fifo(|scope| {
        let _guard = CancelOnExit(cancel);
        let (mut pending, mut taken, mut exhausted) = (VecDeque::new(), 0, false);
        loop {
            while !exhausted && pending.len() < CHUNKS_PER_THREAD * threads {
                let size = sizes.next(tasks.size_hint().1);
                let mut chunk = Vec::with_capacity(size);
                chunk.extend((&mut *tasks).take(size));
                exhausted = chunk.len() < size;
                if chunk.is_empty() {
                    break;
                }
                let (sender, receiver) = sync_channel(1);
                pending.push_back(receiver);
                scope.spawn_fifo(move |_| {
                    let start = Instant::now();
                    if let Some(results) = work(chunk, cancel) {
                        // The receiver is gone if the rest was cancelled meanwhile.
                        let _ = sender.send((results, start.elapsed().as_secs_f64()));
                    }
                });
            }
            // A chunk that sends nothing has panicked, which the scope passes on.
            let Some((results, seconds)) = pending.pop_front().and_then(wait) else { return taken };
            sizes.learn(results.len(), seconds);
            for result in results {
                taken += 1;
                if take(taken - 1, result).is_break() {
                    return taken;
                }
            }
        }
    })
}

/// A thread of the pool may block only once its own chunks have all been begun.
fn wait<T>(receiver: Receiver<T>) -> Option<T> {
    loop {
        if let Ok(value) = receiver.try_recv() {
            return Some(value);
        } else if rayon_core::yield_local() != Some(Yield::Executed) {
            return receiver.recv().ok();
        }
    }
}

/// Chooses the sizes of chunks, which have no bearing on the results.
struct Sizes {
    width: usize,
    threads: usize,
    least: usize,
    /// What the time of the last chunk calls for.
    paced: usize,
}

impl Sizes {
    fn new(width: usize, threads: usize, total: Option<usize>) -> Self {
        let least = total.map_or(width, |total| total.div_ceil(threads).clamp(1, width));
        Self { width, threads, least, paced: Self::efficient(width) }
    }

    fn efficient(width: usize) -> usize {
        if width > 1 { (REFILLS * width).min(LARGEST_CHUNK) } else { 1 }
    }

    /// Chunks shrink towards the end, so that the threads finish together.
    fn next(&self, left: Option<usize>) -> usize {
        let share = left.map_or(usize::MAX, |left| left.div_ceil(2 * self.threads - 1));
        share.min(self.paced).max(1).next_multiple_of(self.least).min(LARGEST_CHUNK)
    }

    fn learn(&mut self, size: usize, seconds: f64) {
        let fitting = (size as f64 * CHUNK_SECONDS / seconds) as usize;
        self.paced = fitting.min(8 * size).clamp(Self::efficient(self.width), LARGEST_CHUNK);
    }
}
