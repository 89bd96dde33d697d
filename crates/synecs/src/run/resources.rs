//! How much memory and disk this process can have.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

/// A limit on memory in bytes, with the words that go before it in a message.
pub(crate) type Memory = (f64, &'static str);

/// The tightest of the machine's memory, the job's share and the process's limit. Only Linux tells.
pub(crate) fn memory() -> Option<Memory> {
    static MEMORY: LazyLock<Option<Memory>> =
        LazyLock::new(|| tightest(&|path| fs::read_to_string(path).ok()));
    *MEMORY
}

fn tightest(read: &dyn Fn(&Path) -> Option<String>) -> Option<Memory> {
    let number_after = |path: &str, label: &str| {
        let text = read(Path::new(path))?;
        let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
        rest.split_whitespace().next()?.parse::<f64>().ok()
    };
    let machine = number_after("/proc/meminfo", "MemTotal:").map(|kibibytes| kibibytes * 1024.0);
    let process = number_after("/proc/self/limits", "Max address space");
    // Slurm and containers put a limit on a control group, or on one above it.
    let groups = read(Path::new("/proc/self/cgroup")).unwrap_or_default();
    let of_group = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (root, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        let limit = |group| {
            read(&Path::new(root).join(group).join(file))?
                .trim()
                .parse()
                .ok()
        };
        let limits = Path::new(group).ancestors().filter_map(limit);
        limits.reduce(f64::min)
    };
    let job = groups.lines().filter_map(of_group).reduce(f64::min);
    [
        (machine, "this machine has"),
        (job, "this job or container may use"),
        (process, "`ulimit -v` allows"),
    ]
    .into_iter()
    .filter_map(|(bytes, words)| Some((bytes?, words)))
    .min_by(|a, b| a.0.total_cmp(&b.0))
}

/// The bytes that are free on the disk of a folder, which need not exist yet.
#[cfg(unix)]
pub(crate) fn free_disk(folder: &Path) -> Option<f64> {
    let folder = std::path::absolute(folder).ok()?;
    let disk = (folder.ancestors()).find_map(|folder| rustix::fs::statvfs(folder).ok())?;
    (disk.f_blocks > 0).then_some(disk.f_bavail as f64 * disk.f_frsize as f64)
}

#[cfg(not(unix))]
pub(crate) fn free_disk(_: &Path) -> Option<f64> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn among(files: &[(&str, &str)]) -> Option<Memory> {
        let machine = [
            ("/proc/meminfo", "MemTotal:  1000 kB\n"),
            (
                "/proc/self/limits",
                "Max address space  unlimited  unlimited",
            ),
        ];
        tightest(&|path| {
            let file = (machine.iter().chain(files)).find(|file| Path::new(file.0) == path);
            file.map(|file| file.1.into())
        })
    }

    #[test]
    fn a_limit_on_the_job_counts_in_both_versions_of_control_groups() {
        let job = Some((5000.0, "this job or container may use"));
        assert_eq!(among(&[]), Some((1_024_000.0, "this machine has")));
        let second = [
            ("/proc/self/cgroup", "0::/slurm/job_7/step_0\n"),
            ("/sys/fs/cgroup/slurm/job_7/step_0/memory.max", "max\n"),
            ("/sys/fs/cgroup/slurm/job_7/memory.max", "5000\n"),
        ];
        assert_eq!(among(&second), job);
        let first = [
            ("/proc/self/cgroup", "5:cpu:/a\n4:memory:/docker/b\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "5000\n"),
        ];
        assert_eq!(among(&first), job);
    }
}
