//! Vector kernels: one source, a width chosen at run time, and the same bits from every width.
//!
//! Kernels use only operations that IEEE 754 defines exactly, never a fused multiply-add, and no
//! sum runs across lanes. So a value does not depend on the lane or the width that computed it.

mod lanes;
mod math;
mod memory;
mod threefry;

use fearless_simd::{Fallback, Level};
pub use fearless_simd::{Simd, f32x4, f32x16};
pub use lanes::Lanes;
pub use math::{exponential, exprel, power, precise_exponential};
pub use memory::{Rows, prefetch};
pub(crate) use threefry::threefry;

/// The instruction set that kernels run on.
#[derive(Clone, Copy, Debug)]
pub enum Width {
    /// No more than the target's baseline.
    Scalar(Fallback),
    /// 256 bits.
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    /// 512 bits.
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    /// 128 bits.
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::Neon),
}

impl Width {
    /// Every width that this processor has, the widest last.
    pub fn available() -> Vec<Self> {
        let level = Level::new();
        let widths = [
            Some(Self::Scalar(Fallback::new())),
            #[cfg(target_arch = "x86_64")]
            level.as_avx2().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            level.as_avx512().map(Self::Avx512),
            #[cfg(target_arch = "aarch64")]
            level.as_neon().map(Self::Neon),
        ];
        widths.into_iter().flatten().collect()
    }

    /// The width that `SYNECS_SIMD` names, or else the widest.
    pub fn from_environment() -> Result<Self, String> {
        let widths = Self::available();
        let wanted = std::env::var_os("SYNECS_SIMD").unwrap_or_default();
        let wanted = wanted.to_string_lossy();
        let matches =
            |width: &&Self| wanted.is_empty() || width.name().eq_ignore_ascii_case(&wanted);
        widths.iter().rfind(matches).copied().ok_or_else(|| {
            let names: Vec<_> = widths.iter().map(|width| width.name()).collect();
            format!(
                "SYNECS_SIMD is `{wanted}`, but this processor has only: {}",
                names.join(", ")
            )
        })
    }

    /// The name in `SYNECS_SIMD` and in a run's summary.
    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar(_) => "scalar",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
        }
    }
}

/// Runs some work in a function of its own, as the vector widths do. Inlined into one caller, the
/// portable forms of several kernels take far longer to compile.
#[doc(hidden)]
#[inline(never)]
pub fn apart<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// Compiles an expression once for each [`Width`], and runs the one given.
///
/// Only inlined code gets the width's instructions, so mark what it calls `#[inline(always)]`.
#[macro_export]
macro_rules! dispatch {
    ($width:expr, $simd:ident => $body:expr) => {
        match $width {
            $crate::simd::Width::Scalar($simd) => $crate::simd::apart(#[inline(always)] || $body),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Width::Avx2($simd) => $crate::dispatch!(@on $simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Width::Avx512($simd) => $crate::dispatch!(@on $simd, $body),
            #[cfg(target_arch = "aarch64")]
            $crate::simd::Width::Neon($simd) => $crate::dispatch!(@on $simd, $body),
        }
    };
    (@on $simd:ident, $body:expr) => {
        $crate::simd::Simd::vectorize($simd, #[inline(always)] || $body)
    };
}
