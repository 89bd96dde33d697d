//! An allocator that lays memory out for the kernels.
//!
//! `bevy_ecs` aligns a column only as its values need, so most vectors would straddle two cache
//! lines. And what a large network is drafted in must go back to the system once it is freed, or it
//! would add to the peak of memory.
#![allow(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout, System};

const CACHE_LINE: usize = 64;
/// Smaller blocks hold too few vectors to matter, and the system allocates them fastest as they are.
const ALIGNED_FROM: usize = 1024;

/// The system's allocator, except that columns start on a cache line, and on Linux large blocks
/// have pages of their own, and grow without being copied.
///
/// The `synecs` command uses it. It changes no result. A program of one's own gets the same speed with
/// `#[global_allocator] static ALLOCATOR: synecs::Allocator = synecs::Allocator::new();`.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Allocator;

impl Allocator {
    /// The allocator.
    pub const fn new() -> Self {
        Self
    }
}

fn aligned(layout: Layout) -> Layout {
    if layout.size() < ALIGNED_FROM {
        layout
    } else {
        layout.align_to(CACHE_LINE).unwrap_or(layout)
    }
}

// SAFETY: which of the two sources serves a block, and with which layout, is a pure function of
// the caller's layout, so a block always goes back to where it came from.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        #[cfg(target_os = "linux")]
        if pages::suit(layout) {
            return pages::map(layout.size());
        }
        // SAFETY: the size is the caller's, which is not zero.
        unsafe { System.alloc(aligned(layout)) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        #[cfg(target_os = "linux")]
        if pages::suit(layout) {
            return pages::map(layout.size());
        }
        // SAFETY: as in `alloc`.
        unsafe { System.alloc_zeroed(aligned(layout)) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        #[cfg(target_os = "linux")]
        if pages::suit(layout) {
            // SAFETY: the block was mapped with this size, and the caller is done with it.
            unsafe { libc::munmap(block.cast(), layout.size()) };
            return;
        }
        // SAFETY: the system allocated the block with this layout.
        unsafe { System.dealloc(block, aligned(layout)) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let Ok(new) = Layout::from_size_align(size, layout.align()) else {
            return std::ptr::null_mut();
        };
        #[cfg(target_os = "linux")]
        if pages::suit(layout) && pages::suit(new) {
            // SAFETY: the block was mapped with the old size, and the caller lets it move.
            return pages::advised(
                unsafe { libc::mremap(block.cast(), layout.size(), size, libc::MREMAP_MAYMOVE) },
                size,
            );
        }
        // SAFETY: the caller's block has `layout`, and `size` is not zero. A small block is the
        // system's as it is. Otherwise the new block is a separate one, long enough for the copy.
        unsafe {
            if layout.size().max(size) < ALIGNED_FROM {
                return System.realloc(block, layout, size);
            }
            let moved = self.alloc(new);
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, layout.size().min(size));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}

#[cfg(target_os = "linux")]
mod pages {
    use std::alloc::Layout;

    pub fn suit(layout: Layout) -> bool {
        layout.size() >= 2 << 20 && layout.align() <= 4096
    }

    /// A new mapping, or null if there is none. Huge pages measurably help only the largest.
    pub fn advised(block: *mut libc::c_void, size: usize) -> *mut u8 {
        if block == libc::MAP_FAILED {
            return std::ptr::null_mut();
        }
        if size >= 256 << 20 {
            // SAFETY: this advice changes no contents, and is ignored where it cannot be followed.
            unsafe { libc::madvise(block, size, libc::MADV_HUGEPAGE) };
        }
        block.cast()
    }

    /// New pages, which are zero.
    pub fn map(size: usize) -> *mut u8 {
        let (access, flags) = (
            libc::PROT_READ | libc::PROT_WRITE,
            libc::MAP_PRIVATE | libc::MAP_ANONYMOUS,
        );
        // SAFETY: this makes a new mapping, and touches no other.
        advised(
            unsafe { libc::mmap(std::ptr::null_mut(), size, access, flags, -1, 0) },
            size,
        )
    }
}

#[cfg(test)]
mod tests {
    #[global_allocator]
    static ALLOCATOR: super::Allocator = super::Allocator::new();

    #[test]
    fn a_block_keeps_its_contents_through_every_size() {
        let mut values: Vec<u32> = Vec::new();
        for length in [
            10, 100, 1000, 100_000, 1_000_000, 3_000_000, 600_000, 5000, 20,
        ] {
            values.truncate(length);
            values.shrink_to_fit();
            values.extend(values.len() as u32..length as u32);
            assert!(values.iter().copied().eq(0..length as u32));
            assert!(length < 1000 || values.as_ptr().addr().is_multiple_of(64));
            assert!(vec![0u8; 4 * length].iter().all(|&byte| byte == 0));
        }
    }
}
