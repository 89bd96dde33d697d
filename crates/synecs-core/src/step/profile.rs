//! The time that each system takes.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

/// A line of a [`Profile`].
#[derive(Clone, Copy)]
pub(crate) struct Account(usize);

/// Named stopwatches, which cost one predictable branch while they are off.
#[derive(Default)]
pub(crate) struct Profile {
    pub is_on: bool,
    pub accounts: Vec<(String, Duration)>,
    by_name: BTreeMap<String, Account>,
}

impl Profile {
    /// The account of this name, which is opened if it is new.
    pub fn account(&mut self, name: String) -> Account {
        *self.by_name.entry(name).or_insert_with_key(|name| {
            self.accounts.push((name.clone(), Duration::ZERO));
            Account(self.accounts.len() - 1)
        })
    }

    #[inline(always)]
    pub fn time<R>(&mut self, account: Account, work: impl FnOnce() -> R) -> R {
        let start = self.is_on.then(Instant::now);
        let result = work();
        if let Some(start) = start {
            self.accounts[account.0].1 += start.elapsed();
        }
        result
    }
}
