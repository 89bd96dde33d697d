//! A queue of numbered jobs that several threads work through.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;

/// Runs the jobs `0..jobs` on up to so many threads, of which the caller's is one.
///
/// Jobs start in their order, until `is_over` or until one fails. The error is that of the first
/// job that failed, on any number of threads. Each thread gathers what its jobs give in a `T` of
/// its own. A job's panic goes on in the caller.
pub fn work_through<T: Default + Send, E: Send>(
    jobs: usize,
    threads: usize,
    is_over: &(dyn Fn() -> bool + Sync),
    run: &(dyn Fn(usize, &mut T) -> Result<(), E> + Sync),
) -> Result<Vec<T>, E> {
    let (next, has_failed) = (AtomicUsize::new(0), AtomicBool::new(false));
    let work = || {
        let mut gathered = T::default();
        while !is_over() && !has_failed.load(Ordering::Relaxed) {
            let job = next.fetch_add(1, Ordering::Relaxed);
            if job >= jobs {
                break;
            }
            if let Err(error) = run(job, &mut gathered) {
                has_failed.store(true, Ordering::Relaxed);
                return Err((job, error));
            }
        }
        Ok(gathered)
    };
    let mut ends = thread::scope(|scope| {
        // A thread that cannot be started only leaves more jobs for the others.
        let others: Vec<_> = (1..threads.min(jobs))
            .flat_map(|_| thread::Builder::new().spawn_scoped(scope, work))
            .collect();
        let mut ends = vec![work()];
        for other in others {
            ends.push((other.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        ends
    });
    let failures = ends.extract_if(.., |end| end.is_err());
    match (failures.filter_map(Result::err)).min_by_key(|failure| failure.0) {
        Some((_, error)) => Err(error),
        None => Ok(ends.into_iter().flatten().collect()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(threads: usize, is_over: bool, fails_from: usize) -> Result<Vec<usize>, usize> {
        let job = |job, done: &mut Vec<usize>| {
            done.push(job);
            thread::yield_now();
            if job < fails_from { Ok(()) } else { Err(job) }
        };
        let mut done = work_through(100, threads, &|| is_over, &job)?.concat();
        done.sort_unstable();
        Ok(done)
    }

    #[test]
    fn each_job_runs_once_and_the_first_failure_counts() {
        for threads in [0, 1, 4, 200] {
            assert_eq!(run(threads, false, 100), Ok(Vec::from_iter(0..100)));
            assert_eq!(run(threads, false, 37), Err(37));
            assert_eq!(run(threads, true, 0), Ok(Vec::new()));
        }
    }
}
