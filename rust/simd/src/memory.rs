//! Allocations that can fail, for every buffer that grows faster than the number of items.
//!
//! `vec!` aborts the process when the system refuses memory, as it does under `ulimit -v` or a
//! batch scheduler's limit. These functions return an error instead.
//!
//! ```
//! use q3ap_simd::memory;
//!
//! assert_eq!(memory::zeroed::<i32>(3), Ok(vec![0, 0, 0]));
//! let refused = memory::zeroed::<f64>(1 << 57).unwrap_err();
//! assert_eq!(refused.bytes, 1 << 60);
//! ```

use std::cell::Cell;
use std::fmt;
use std::hint::black_box;

pub use bytemuck::Zeroable;

/// What must be left after an allocation, for the small ones that cannot report a failure.
const HEADROOM: usize = 4 << 20;

/// Blocks of this many bytes ask for huge pages. Smaller ones would gain little, and waste more.
#[cfg(target_os = "linux")]
const HUGE_BLOCK: usize = 32 << 20;

thread_local! {
    /// The bytes that this thread has taken since it last made sure of its headroom.
    static TAKEN: Cell<usize> = const { Cell::new(0) };
}

/// The system refused a block of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfMemory {
    /// The size of that block.
    pub bytes: usize,
}

impl OutOfMemory {
    fn of<T>(len: usize) -> Self {
        Self { bytes: len.saturating_mul(size_of::<T>()) }
    }
}

impl fmt::Display for OutOfMemory {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (amount, unit) = match self.bytes as f64 {
            bytes @ 1e9.. => (bytes / 1e9, "GB"),
            bytes @ 1e6.. => (bytes / 1e6, "MB"),
            bytes => (bytes / 1e3, "kB"),
        };
        write!(formatter, "out of memory: the system refused a further {amount:.1} {unit}")
    }
}

impl std::error::Error for OutOfMemory {}

/// Accounts for `bytes` that were just allocated, and fails if they left the process next to none.
///
/// The functions here call it. So should a loop that piles up small vectors, such as a population.
pub fn keep_headroom(bytes: usize) -> Result<(), OutOfMemory> {
    let taken = TAKEN.get().saturating_add(bytes);
    let is_due = taken > HEADROOM / 4;
    TAKEN.set(if is_due { 0 } else { taken });
    if is_due {
        let mut probe = Vec::<u8>::new();
        probe.try_reserve_exact(HEADROOM).map_err(|_| OutOfMemory { bytes: taken + HEADROOM })?;
        black_box(&mut probe);
    }
    Ok(())
}

/// Asks for huge pages, as NumPy does. In small ones, freeing a gigabyte takes a tenth of a second,
/// by which a search would overrun its limit.
#[cfg(target_os = "linux")]
fn advise<T>(items: &mut Vec<T>) {
    let bytes = items.capacity() * size_of::<T>();
    if bytes >= HUGE_BLOCK {
        // SAFETY: the call has no preconditions.
        let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
        let start = items.as_mut_ptr().cast::<libc::c_void>();
        let before = start.addr() % page;
        // SAFETY: these pages are mapped, and the advice changes none of their contents.
        unsafe {
            libc::madvise(start.wrapping_byte_sub(before), before + bytes, libc::MADV_HUGEPAGE)
        };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise<T>(_: &mut Vec<T>) {}

/// `len` zeros. The system maps their pages as they are first used, so this takes no time.
pub fn zeroed<T: Zeroable>(len: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut zeros = bytemuck::try_zeroed_vec(len).map_err(|()| OutOfMemory::of::<T>(len))?;
    advise(&mut zeros);
    keep_headroom(size_of_val(&zeros[..]))?;
    Ok(zeros)
}

/// An empty vector with room for `len` items.
pub fn with_capacity<T>(len: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut items = Vec::new();
    reserve(&mut items, len)?;
    Ok(items)
}

/// Makes room for `additional` more items, growing by doubling as [`Vec::reserve`] does.
pub fn reserve<T>(items: &mut Vec<T>, additional: usize) -> Result<(), OutOfMemory> {
    let (len, before) = (items.len().saturating_add(additional), items.capacity());
    if len <= before {
        return Ok(());
    }
    items.try_reserve(additional).map_err(|_| OutOfMemory::of::<T>(len))?;
    advise(items);
    keep_headroom((items.capacity() - before) * size_of::<T>())
}

/// `len` copies of `value`.
pub fn filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>, OutOfMemory> {
    let mut items = with_capacity(len)?;
    items.resize(len, value);
    Ok(items)
}

/// The items of an iterator that knows its length.
pub fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>, OutOfMemory> {
    let mut collected = with_capacity(items.len())?;
    collected.extend(items);
    Ok(collected)
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn large_blocks_ask_for_huge_pages() {
        let advised = || {
            let mappings = std::fs::read_to_string("/proc/self/smaps").unwrap();
            mappings.lines().filter(|line| line.split(' ').any(|flag| flag == "hg")).count()
        };
        if std::path::Path::new("/sys/kernel/mm/transparent_hugepage").exists() {
            for allocate in [zeroed::<u8>, with_capacity::<u8>] {
                let (before, _block) = (advised(), allocate(HUGE_BLOCK).unwrap());
                assert!(advised() > before);
            }
        }
    }
}
