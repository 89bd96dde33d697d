//! An answer to the first rank, as items in messages of bounded size.
//!
//! A rank waits while its last message is unread, so no rank holds much of any answer.

use std::marker::PhantomData;

use super::Ranks;
use crate::saved::{Saved, load_new};

const MESSAGE_BYTES: usize = 1 << 18;

/// Sends the items that `fill` gives. A message's last byte says whether more follow.
pub(crate) fn answer<T: Saved>(ranks: &dyn Ranks, fill: impl FnOnce(&mut Answer<'_, T>)) {
    let mut answer = Answer {
        ranks,
        bytes: Vec::new(),
        item: PhantomData,
    };
    fill(&mut answer);
    answer.send(false);
}

pub(crate) struct Answer<'a, T> {
    ranks: &'a dyn Ranks,
    bytes: Vec<u8>,
    item: PhantomData<T>,
}

impl<T: Saved> Answer<'_, T> {
    #[inline]
    pub fn add(&mut self, item: T) {
        item.save(&mut self.bytes);
        if self.bytes.len() >= MESSAGE_BYTES {
            self.send(true);
        }
    }

    fn send(&mut self, has_more: bool) {
        self.bytes.push(has_more.into());
        self.ranks.send(&self.bytes);
        self.bytes.clear();
    }
}

/// The items of one rank's answer. Those that are left when it is dropped are thrown away.
pub(crate) struct Items<'a, T> {
    ranks: &'a dyn Ranks,
    rank: usize,
    bytes: Vec<u8>,
    read: usize,
    has_more: bool,
    item: PhantomData<T>,
}

impl<'a, T> Items<'a, T> {
    pub(crate) fn of(ranks: &'a dyn Ranks, rank: usize) -> Self {
        Self {
            ranks,
            rank,
            bytes: Vec::new(),
            read: 0,
            has_more: true,
            item: PhantomData,
        }
    }

    fn receive(&mut self) {
        (self.bytes, self.read) = (self.ranks.receive(self.rank), 0);
        self.has_more = self.bytes.pop() == Some(1);
    }
}

impl<T: Saved + Default> Iterator for Items<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        while self.read == self.bytes.len() {
            self.has_more.then(|| self.receive())?;
        }
        let mut rest = &self.bytes[self.read..];
        let item = load_new(&mut rest).expect("every rank runs the same program");
        self.read = self.bytes.len() - rest.len();
        Some(item)
    }
}

impl<T> Drop for Items<'_, T> {
    fn drop(&mut self) {
        while self.has_more && !std::thread::panicking() {
            self.receive();
        }
    }
}
