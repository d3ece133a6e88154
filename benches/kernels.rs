//! `cargo bench --features kernels`: each phase of a level in dofs a second, and the memory's bandwidth.

use aposteriori::kernels::Level;
use divan::Bencher;
use divan::counter::{BytesCount, ItemsCount};
use rayon::prelude::*;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    divan::main();
}

fn measure(bencher: Bencher, element: &str, estimator: &str, phase: &str) {
    let mut level = Level::new(element, estimator).unwrap();
    let bencher = if phase == "multiply" { bencher.counter(BytesCount::new(level.product_bytes())) } else { bencher };
    bencher.counter(ItemsCount::new(level.dofs())).bench_local(|| level.run(phase).unwrap());
}

const PHASES: [&str; 7] = ["assemble", "multiply", "solve", "estimate", "errors", "mark", "refine"];

#[divan::bench(args = PHASES, sample_count = 20)]
fn p1(bencher: Bencher, phase: &str) {
    measure(bencher, "P1", "ppr", phase);
}

#[divan::bench(args = PHASES, sample_count = 20)]
fn p2(bencher: Bencher, phase: &str) {
    measure(bencher, "P2", "ppr", phase);
}

#[divan::bench(args = ["ppr", "mppr", "smoothing", "residual", "zz"], sample_count = 10)]
fn estimators(bencher: Bencher, estimator: &str) {
    measure(bencher, "P2", estimator, "estimate");
}

/// a += s·b on arrays far larger than the caches.
#[divan::bench(sample_count = 10)]
fn memory_bandwidth(bencher: Bencher) {
    let (mut a, b) = (vec![1.0f64; 1 << 25], vec![2.0f64; 1 << 25]);
    bencher.counter(BytesCount::new(24 * a.len())).bench_local(|| {
        a.par_chunks_mut(1 << 16)
            .zip(b.par_chunks(1 << 16))
            .for_each(|(a, b)| a.iter_mut().zip(b).for_each(|(a, b)| *a += 0.5 * b));
    });
}
