//! Limits, cancelling and progress: what every long computation is given and polls.

use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use crate::Stop;

/// From this size an allocation is announced. Polls see smaller ones in time, and asking the system
/// would cost more than making them.
pub(crate) const LARGE_BYTES: usize = 1 << 20;

/// How far a computation has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being counted, in the plural: `markings`, `nodes`, `classes`.
    pub unit: &'static str,
    /// How many there are so far.
    pub count: u64,
    /// The level or iteration, for a computation that has them.
    pub depth: Option<u64>,
}

type Observer = Arc<dyn Fn(Progress) + Send + Sync>;

/// Whether a computation that shares the processors with others may run now. At first it may not.
#[derive(Default)]
pub(crate) struct Turn {
    allowed: AtomicBool,
    waiting: AtomicUsize,
    lock: Mutex<()>,
    changed: Condvar,
}

impl Turn {
    pub(crate) fn allow(&self, allowed: bool) {
        if !self.allowed.swap(allowed, Ordering::SeqCst) && allowed {
            let _held = self.lock.lock();
            self.changed.notify_all();
        }
    }

    /// Whether the computation has come to a poll, and waits there.
    pub(crate) fn is_awaited(&self) -> bool {
        self.waiting.load(Ordering::SeqCst) > 0
    }

    fn wait(&self) {
        if !self.allowed.load(Ordering::Relaxed) {
            self.waiting.fetch_add(1, Ordering::SeqCst);
            let held = self.lock.lock().unwrap_or_else(PoisonError::into_inner);
            drop(self.changed.wait_while(held, |()| !self.allowed.load(Ordering::SeqCst)));
            self.waiting.fetch_sub(1, Ordering::SeqCst);
        }
    }
}

/// The time, memory and threads that a computation may use.
///
/// The default has no time limit, most of the free memory, and all cores. Clones share their
/// cancellation.
///
/// ```
/// # use std::time::Duration;
/// let budget = tokenfire::Budget::new().with_time_limit(Duration::from_secs(90)).with_threads(4);
/// ```
#[derive(Clone)]
pub struct Budget {
    deadline: Option<Instant>,
    max_memory: u64,
    /// The part of `max_memory` that the process held before, for other purposes.
    held_memory: u64,
    threads: usize,
    /// The flags of the budgets that this one is a part of, and last its own.
    cancelled: Vec<Arc<AtomicBool>>,
    observer: Option<Observer>,
    turns: Vec<Arc<Turn>>,
}

impl Default for Budget {
    fn default() -> Self {
        static MACHINE: OnceLock<(u64, usize)> = OnceLock::new();
        let &(max_memory, threads) = MACHINE
            .get_or_init(|| (free_memory() / 10 * 9, std::thread::available_parallelism().map_or(1, usize::from)));
        Self { max_memory, threads, cancelled: vec![Arc::default()], ..Self::unlimited() }
    }
}

impl fmt::Debug for Budget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Budget")
            .field("time_left", &self.time_left())
            .field("max_memory", &self.max_memory)
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}

impl Budget {
    /// The default budget.
    pub fn new() -> Self {
        Self::default()
    }

    /// A budget that never ends, for work that is bounded by its steps alone.
    pub(crate) fn unlimited() -> Self {
        Self {
            deadline: None,
            max_memory: u64::MAX,
            held_memory: 0,
            threads: 1,
            cancelled: Vec::new(),
            observer: None,
            turns: Vec::new(),
        }
    }

    /// Stops once `limit` has passed from now, or at an earlier limit already set.
    #[must_use]
    pub fn with_time_limit(self, limit: Duration) -> Self {
        let deadline = [self.deadline, Instant::now().checked_add(limit)].into_iter().flatten().min();
        Self { deadline, ..self }
    }

    /// Puts the time limit off, if there is one, for the work of winding down.
    pub(crate) fn with_more_time(self, extra: Duration) -> Self {
        Self { deadline: self.deadline.and_then(|deadline| deadline.checked_add(extra)), ..self }
    }

    /// Keeps the resident memory of the whole process under `bytes`.
    #[must_use]
    pub fn with_max_memory(self, bytes: u64) -> Self {
        Self { max_memory: bytes, ..self }
    }

    /// Lets the resident memory of the process grow by `bytes` from what it is now; with `None`, by most of
    /// what is free now. This suits a long-lived program that holds data of its own.
    #[must_use]
    pub fn with_added_memory(self, bytes: Option<u64>) -> Self {
        let held_memory = resident_memory();
        let added = bytes.unwrap_or_else(|| free_memory().saturating_sub(held_memory) / 10 * 9);
        Self { max_memory: held_memory.saturating_add(added), held_memory, ..self }
    }

    /// Uses up to `threads` threads.
    #[must_use]
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads: threads.max(1), ..self }
    }

    /// Calls `observer` as the work advances: often, and from any thread.
    #[must_use]
    pub fn with_progress(self, observer: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// Makes the computations on this budget and its clones stop with [`Stop::Interrupt`].
    pub fn cancel(&self) {
        if let Some(own) = self.cancelled.last() {
            own.store(true, Ordering::Relaxed);
        }
    }

    /// Also stops when `flag` is raised, as a signal handler does.
    pub(crate) fn cancelled_by(mut self, flag: Arc<AtomicBool>) -> Self {
        self.cancelled.insert(0, flag);
        self
    }

    /// A budget for a part of the work. It ends with this one, but cancelling it ends only itself.
    pub(crate) fn child(&self) -> Self {
        let mut child = self.clone();
        child.cancelled.push(Arc::default());
        child
    }

    /// Makes [`Budget::check`] wait whenever it is not this computation's turn.
    pub(crate) fn taking_turns(mut self, turn: Arc<Turn>) -> Self {
        self.turns.push(turn);
        self
    }

    /// What work that this budget has stopped may take to put together what it has: the same memory,
    /// and a time that still passes for stopping at once.
    pub(crate) fn grace(&self) -> Self {
        Self::new().with_max_memory(self.max_memory).with_time_limit(Duration::from_millis(400))
    }

    /// This budget while it lasts, and else its [grace](Budget::grace).
    pub(crate) fn or_grace(&self) -> Self {
        self.check().map_or_else(|_| self.grace(), |()| self.clone())
    }

    /// For up to `most` threads that may each allocate `burst` bytes between two polls, as building a
    /// table of a large net does. Gives a budget whose polls leave room for that, and how many threads
    /// may be between polls at once: as many as take half of the free memory, and at least one.
    pub(crate) fn leaving_room(&self, burst: usize, most: usize) -> (Self, usize) {
        if burst < LARGE_BYTES {
            return (self.clone(), most);
        }
        let threads = (self.memory_left() / 2 / burst as u64).min(most as u64).max(1);
        (self.clone().with_max_memory(self.max_memory.saturating_sub(threads * burst as u64)), threads as usize)
    }

    pub(crate) fn threads(&self) -> usize {
        self.threads
    }

    pub(crate) fn max_memory(&self) -> u64 {
        self.max_memory
    }

    /// The memory that is for this work, of which a cache may take a share.
    pub(crate) fn own_memory(&self) -> u64 {
        self.max_memory.saturating_sub(self.held_memory)
    }

    pub(crate) fn time_left(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// Says whether to go on. It reads the clock (some 30 ns), so poll it every few microseconds
    /// at most. Memory is sampled every few milliseconds: ask [`Budget::reserve`] before a large
    /// allocation.
    pub(crate) fn check(&self) -> Result<(), Stop> {
        self.turns.iter().for_each(|turn| turn.wait());
        if self.cancelled.iter().any(|flag| flag.load(Ordering::Relaxed)) {
            return Err(Stop::Interrupt);
        }
        let now = Instant::now();
        if self.deadline.is_some_and(|deadline| now >= deadline) {
            return Err(Stop::TimeLimit);
        }
        // A sample may predate the release of another computation's memory, so it is confirmed.
        if sampled_resident_memory(now) > self.max_memory { self.reserve(0) } else { Ok(()) }
    }

    /// Says whether the process can grow by `bytes`. It asks the system (some 10 µs). A
    /// [`Sink`](crate::explicit::Sink) that keeps what it is given can so stay within the limit.
    ///
    /// # Errors
    /// [`Stop::MaxMemory`] if it cannot.
    pub fn reserve(&self, bytes: u64) -> Result<(), Stop> {
        if resident_memory().saturating_add(bytes) > self.max_memory { Err(Stop::MaxMemory) } else { Ok(()) }
    }

    /// As [`Budget::reserve`], for work that is done under any limit if it is small.
    pub(crate) fn reserve_unless_small(&self, bytes: u64) -> Result<(), Stop> {
        // Less than the program itself takes, and filled in milliseconds.
        const SMALL: u64 = 2 << 20;
        if bytes <= SMALL { Ok(()) } else { self.check().and_then(|()| self.reserve(bytes)) }
    }

    /// As [`Budget::reserve`], for inner loops: it reads no clock, and is free below [`LARGE_BYTES`].
    #[inline]
    pub(crate) fn reserve_if_large(&self, bytes: usize) -> Result<(), Stop> {
        if bytes < LARGE_BYTES { Ok(()) } else { self.reserve(bytes as u64) }
    }

    /// The bytes by which the process can still grow.
    pub(crate) fn memory_left(&self) -> u64 {
        self.max_memory.saturating_sub(resident_memory())
    }

    pub(crate) fn report(&self, unit: &'static str, count: u64, depth: Option<u64>) {
        if let Some(observer) = &self.observer {
            observer(Progress { unit, count, depth });
        }
    }

    /// A thread pool of this budget's size.
    pub(crate) fn pool(&self) -> crate::Result<rayon::ThreadPool> {
        rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads)
            .build()
            .map_err(|error| crate::Error::Machine(format!("cannot start {} threads: {error}", self.threads)))
    }
}

fn sampled_resident_memory(now: Instant) -> u64 {
    /// A sample costs some 10 µs, and in this time a thread can fill only a few megabytes.
    const PERIOD_MS: u64 = 4;
    static START: OnceLock<Instant> = OnceLock::new();
    static DUE_MS: AtomicU64 = AtomicU64::new(0);
    static SAMPLE: AtomicU64 = AtomicU64::new(0);
    let elapsed = now.saturating_duration_since(*START.get_or_init(|| now)).as_millis() as u64;
    if elapsed >= DUE_MS.load(Ordering::Relaxed) {
        DUE_MS.store(elapsed + PERIOD_MS, Ordering::Relaxed);
        SAMPLE.store(resident_memory(), Ordering::Relaxed);
    }
    SAMPLE.load(Ordering::Relaxed)
}

static CHARGED: AtomicU64 = AtomicU64::new(0);

/// While it lives, memory that the system does not count as this process's counts in every budget.
pub(crate) struct Charge(u64);

impl Charge {
    pub(crate) fn new(bytes: u64) -> Self {
        CHARGED.fetch_add(bytes, Ordering::Relaxed);
        Self(bytes)
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        CHARGED.fetch_sub(self.0, Ordering::Relaxed);
    }
}

/// The bytes of this process that are in memory, or 0 where the system does not tell.
pub(crate) fn resident_memory() -> u64 {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem as u64) + CHARGED.load(Ordering::Relaxed)
}

/// The free memory of the machine, or of this process's control group if that is less.
fn free_memory() -> u64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let machine = Some(system.available_memory()).filter(|&bytes| bytes > 0).unwrap_or(u64::MAX);
    machine.min(control_group_room().unwrap_or(u64::MAX)).saturating_add(resident_memory())
}

/// The room under the tightest limit of this process's control groups and their ancestors.
/// Batch schedulers put a job in a nested group, whose limit does not show at the root.
fn control_group_room() -> Option<u64> {
    let room = |folder: &std::path::Path, limit: &str, used: &str| -> Option<u64> {
        let limit: u64 = std::fs::read_to_string(folder.join(limit)).ok()?.trim().parse().ok()?;
        // The page cache counts against the limit too, but gives way.
        let stat = std::fs::read_to_string(folder.join("memory.stat")).unwrap_or_default();
        let used = stat.lines().find_map(|line| line.strip_prefix(used)?.parse().ok());
        Some(limit.saturating_sub(used.unwrap_or(0)))
    };
    let groups = std::fs::read_to_string("/proc/self/cgroup").ok()?;
    let rooms = groups.lines().filter_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        let (root, limit, used) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max", "anon "),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss "),
            _ => return None,
        };
        let own = std::path::PathBuf::from(format!("{root}{path}"));
        own.ancestors()
            .take_while(|folder| folder.starts_with(root))
            .filter_map(|folder| room(folder, limit, used))
            .min()
    });
    rooms.min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cancelling_runs_from_parent_to_child_only() {
        let parent = Budget::new();
        let (first, second) = (parent.child(), parent.child());
        first.cancel();
        assert_eq!((parent.check(), first.check(), second.check()), (Ok(()), Err(Stop::Interrupt), Ok(())));
        parent.cancel();
        assert_eq!(second.check(), Err(Stop::Interrupt));
    }

    #[test]
    fn a_later_time_limit_does_not_extend_an_earlier_one() {
        let budget = Budget::new().with_time_limit(Duration::ZERO).with_time_limit(Duration::MAX);
        assert_eq!(budget.check(), Err(Stop::TimeLimit));
    }

    #[test]
    fn memory_already_in_use_counts_against_the_limit() {
        assert_eq!(Budget::new().with_max_memory(4096).reserve(0), Err(Stop::MaxMemory));
    }

    #[test]
    fn added_memory_comes_on_top_of_what_is_in_use() {
        let budget = Budget::new().with_added_memory(Some(4096));
        assert!(budget.max_memory() > 1 << 20);
        assert_eq!(budget.own_memory(), 4096);
    }
}
