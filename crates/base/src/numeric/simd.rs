//! Choosing vector code at run time.
//!
//! AVX-512 loses on rows of a few numbers, so only the kernels that ask for the widest vectors get it.

use std::cell::Cell;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use pulp::{Arch, Simd, WithSimd};

/// Buffers that kernels read in whole vectors are padded to a multiple of this many values.
pub const PADDING: usize = 8;

/// The instruction sets of the two kinds of kernel.
#[derive(Clone, Copy)]
pub struct Choice {
    pub usual: Arch,
    pub widest: Arch,
}

impl Choice {
    fn only(arch: Arch) -> Self {
        Self { usual: arch, widest: arch }
    }

    #[cfg(target_arch = "x86_64")]
    fn best() -> Self {
        let usual = pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3);
        // The first processors with AVX-512 lower their clock for it. They lack this later part.
        let gains = is_x86_feature_detected!("avx512vbmi2");
        Self { usual, widest: if gains { Arch::new() } else { usual } }
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn best() -> Self {
        Self::only(Arch::new())
    }
}

static DETECTED: LazyLock<Choice> = LazyLock::new(|| {
    let is_set = |name: &str| std::env::var_os(name).is_some_and(|value| value == "1");
    if is_set("TSBENCH_SCALAR") {
        Choice::only(Arch::Scalar)
    } else if is_set("TSBENCH_NO_AVX512") {
        Choice::only(Choice::best().usual)
    } else {
        Choice::best()
    }
});

/// Whether a test has ever chosen a path. Until then a kernel pays nothing for the thread-local choice.
static WAS_FORCED: AtomicBool = AtomicBool::new(false);
thread_local!(static FORCED: Cell<Option<Arch>> = const { Cell::new(None) });

#[inline]
pub fn choice() -> Choice {
    if WAS_FORCED.load(Relaxed) { forced_choice() } else { *DETECTED }
}

#[cold]
fn forced_choice() -> Choice {
    FORCED.get().map_or(*DETECTED, Choice::only)
}

fn on_path<T>(arch: Option<Arch>, run: &mut impl FnMut() -> T) -> T {
    WAS_FORCED.store(true, Relaxed);
    FORCED.set(arch);
    let result = run();
    FORCED.set(None);
    result
}

/// For tests: the results of `run` on the vector path and on the scalar path.
pub fn on_both_paths<T>(mut run: impl FnMut() -> T) -> [T; 2] {
    [None, Some(Arch::Scalar)].map(|arch| on_path(arch, &mut run))
}

/// For tests: the results of `run` with the widest vectors, with the usual ones, and on the scalar path.
pub fn on_all_paths<T>(mut run: impl FnMut() -> T) -> [T; 3] {
    [None, Some(DETECTED.usual), Some(Arch::Scalar)].map(|arch| on_path(arch, &mut run))
}

/// The vector instructions in use on this machine. `TSBENCH_SCALAR=1` turns them off, and
/// `TSBENCH_NO_AVX512=1` the widest of them.
pub fn instruction_set() -> &'static str {
    match widest_lanes() {
        1 => "scalar",
        _ if cfg!(target_arch = "aarch64") => "NEON",
        8 if cfg!(target_arch = "x86_64") => "AVX-512",
        _ if cfg!(target_arch = "x86_64") => "AVX2 and FMA",
        _ => "SIMD",
    }
}

/// The values of `f64` in one of the widest vectors.
pub fn widest_lanes() -> usize {
    struct Count;

    impl WithSimd for Count {
        type Output = usize;

        #[inline(always)]
        fn with_simd<S: Simd>(self, _simd: S) -> usize {
            S::F64_LANES
        }
    }

    with_widest(Count)
}

/// Runs a kernel with the widest vectors.
#[inline(always)]
pub fn with_widest<K: WithSimd>(kernel: K) -> K::Output {
    choice().widest.dispatch(kernel)
}

/// Runs plain loops with the machine's vector instructions. `work` and whatever it calls must be
/// `#[inline(always)]`. Rust fuses and reorders no arithmetic, so the results are the same on every path.
#[inline(always)]
pub fn vectorise<T>(work: impl FnOnce() -> T) -> T {
    with_widest(work)
}

/// Defines a function whose body is compiled once for each instruction set.
///
/// Callers leave out the first argument. Whatever the body calls must be `#[inline(always)]` and
/// outside closures, or it is compiled without the vector instructions.
#[doc(hidden)]
#[macro_export]
macro_rules! vectorised {
    ($($function:tt)*) => {
        $crate::kernel! { usual $($function)* }
    };
}

/// The same, with the widest vectors.
#[doc(hidden)]
#[macro_export]
macro_rules! widely_vectorised {
    ($($function:tt)*) => {
        $crate::kernel! { widest $($function)* }
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! kernel {
    (
        $width:ident
        $(#[$attribute:meta])*
        $visibility:vis fn $name:ident<$life:lifetime, $set:ident>($simd:ident, $($argument:ident: $kind:ty),* $(,)?)
            -> $output:ty $body:block
    ) => {
        $(#[$attribute])*
        #[inline]
        $visibility fn $name<$life>($($argument: $kind),*) -> $output {
            struct Call<$life> { $($argument: $kind),* }

            impl<$life> pulp::WithSimd for Call<$life> {
                type Output = $output;

                #[inline(always)]
                fn with_simd<$set: pulp::Simd>(self, $simd: $set) -> $output {
                    let Self { $($argument),* } = self;
                    $body
                }
            }

            $crate::numeric::simd::choice().$width.dispatch(Call { $($argument),* })
        }
    };
}
