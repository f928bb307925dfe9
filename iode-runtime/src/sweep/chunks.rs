//! Hands tasks to rayon's threads in chunks, and the results back in order.
//!
//! The threads and their channels see only trait objects, so that they are compiled once.

use rayon_core::Yield;
use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, sync_channel};
use std::sync::{Arc, Mutex};
use std::time::Instant;

/// Enough that no thread runs dry while the oldest chunk is awaited. With `LARGEST_CHUNK` it gives
/// the bound on memory that `solve_each` promises.
const CHUNKS_PER_THREAD: usize = 4;
const LARGEST_CHUNK: usize = 512;
/// What a chunk should take: long against handing it over, short for one who waits for results.
const CHUNK_SECONDS: f64 = 0.02;
/// Lanes stand idle at the end of a chunk, so it should fill them this many times.
const REFILLS: usize = 8;
/// A few cheap tasks say little of the rest, so a chunk is at most this many times the last.
const FASTEST_GROWTH: usize = 8;
/// In bare WebAssembly, asking for the time is a panic.
const HAS_CLOCK: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));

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
    let mut queue = Tasks { tasks, work, take, results: VecDeque::new(), taken: 0 };
    run(&mut queue, width);
    queue.taken
}

/// A chunk's work, which keeps its results. None if it was cancelled.
type Job<'a> = Box<dyn FnOnce(&Cancel) -> Option<()> + Send + 'a>;

trait Queue<'a> {
    /// At most how many tasks are still to be read.
    fn left(&self) -> Option<usize>;
    /// The job for up to `size` more tasks, and their number.
    fn next_job(&mut self, size: usize) -> (Job<'a>, usize);
    /// Hands over the results of the oldest job, which has finished.
    fn deliver(&mut self) -> ControlFlow<()>;
}

struct Tasks<'a, T, R> {
    tasks: &'a mut dyn Iterator<Item = T>,
    work: &'a Work<'a, T, R>,
    take: &'a mut dyn FnMut(usize, R) -> ControlFlow<()>,
    results: VecDeque<Arc<Mutex<Vec<R>>>>,
    taken: usize,
}

impl<'a, T: Send, R: Send> Queue<'a> for Tasks<'a, T, R> {
    fn left(&self) -> Option<usize> {
        self.tasks.size_hint().1
    }

    fn next_job(&mut self, size: usize) -> (Job<'a>, usize) {
        let mut chunk = Vec::with_capacity(size);
        self.tasks.take(size).for_each(|task| chunk.push(task));
        let (count, work, results) = (chunk.len(), self.work, Arc::new(Mutex::new(Vec::new())));
        self.results.push_back(results.clone());
        let job = move |cancel: &Cancel| {
            let done = work(chunk, cancel)?;
            results.lock().ok().map(|mut results| *results = done)
        };
        (Box::new(job), count)
    }

    fn deliver(&mut self) -> ControlFlow<()> {
        let oldest = self.results.pop_front().expect("each job has its place");
        for result in std::mem::take(&mut *oldest.lock().expect("the job has finished")) {
            self.taken += 1;
            (self.take)(self.taken - 1, result)?;
        }
        ControlFlow::Continue(())
    }
}

fn run(queue: &mut dyn Queue<'_>, width: usize) {
    let (cancel, threads) = (&Cancel::default(), rayon_core::current_num_threads());
    let mut sizes = Sizes::new(width, threads, queue.left());
    rayon_core::in_place_scope_fifo(|scope| {
        let _guard = CancelOnExit(cancel);
        let (mut pending, mut exhausted) = (VecDeque::new(), false);
        loop {
            while !exhausted && pending.len() < CHUNKS_PER_THREAD * threads {
                let size = sizes.next(queue.left());
                let (job, count) = queue.next_job(size);
                exhausted = count < size;
                if count == 0 {
                    break;
                }
                let (sender, receiver) = sync_channel(1);
                pending.push_back(receiver);
                scope.spawn_fifo(move |_| {
                    let start = HAS_CLOCK.then(Instant::now);
                    if job(cancel).is_some() {
                        // The receiver is gone if the rest was cancelled meanwhile.
                        let _ = sender.send((
                            count,
                            start.map_or(CHUNK_SECONDS, |it| it.elapsed().as_secs_f64()),
                        ));
                    }
                });
            }
            // A chunk that sends nothing has panicked, which the scope passes on.
            let Some((count, seconds)) = pending.pop_front().and_then(wait) else { return };
            sizes.learn(count, seconds);
            if queue.deliver().is_break() {
                return;
            }
        }
    });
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
        self.paced =
            fitting.min(FASTEST_GROWTH * size).clamp(Self::efficient(self.width), LARGEST_CHUNK);
    }
}
