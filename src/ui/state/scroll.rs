//! A selection in a list that may be longer than its window.

use std::{cell::Cell, ops::Range};

/// A movement in a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    Lines(isize),
    Pages(isize),
    First,
    Last,
    To(usize),
}

/// The part of a list that is on screen. Only drawing knows its height, so drawing updates it.
#[derive(Default)]
pub struct Window {
    top: Cell<usize>,
    height: Cell<usize>,
}

impl Window {
    /// Where `motion` leads from `index` in a list of `len` items.
    pub fn moved(&self, index: usize, len: usize, motion: Motion) -> usize {
        let last = len.saturating_sub(1);
        let lines = match motion {
            Motion::Lines(lines) => lines,
            Motion::Pages(pages) => pages * self.height.get().max(1) as isize,
            Motion::First => return 0,
            Motion::Last => return last,
            Motion::To(index) => return index.min(last),
        };
        index.min(last).saturating_add_signed(lines).min(last)
    }

    /// Scrolls as little as will show `index`, and returns the items to draw. After a jump it puts
    /// `index` in the middle, so that what comes before and after can be seen.
    pub fn show(&self, index: usize, len: usize, height: usize) -> Range<usize> {
        let top = self.top.get();
        let jumped = index + height < top || index >= top + 2 * height;
        let top = if jumped {
            index.saturating_sub(height / 2)
        } else {
            top.max((index + 1).saturating_sub(height)).min(index)
        };
        self.show_from(top, len, height)
    }

    /// Scrolls to `top` as far as the list reaches, and returns the items to draw.
    pub fn show_from(&self, top: usize, len: usize, height: usize) -> Range<usize> {
        let top = top.min(len.saturating_sub(height));
        self.top.set(top);
        self.height.set(height);
        top..len.min(top + height)
    }

    /// Moves a window that has no selection; drawing stops it at the end.
    pub fn scroll(&self, motion: Motion) {
        self.top.set(self.moved(self.top(), usize::MAX, motion));
    }

    pub fn top(&self) -> usize {
        self.top.get()
    }

    /// Keeps the same items in view when `count` before them have gone.
    pub fn shift(&self, count: usize) {
        self.top.set(self.top.get().saturating_sub(count));
    }
}

/// A selection that stays on its item as others come and go around it.
pub struct Selection<K> {
    key: Option<K>,
    pub window: Window,
}

impl<K> Default for Selection<K> {
    fn default() -> Self {
        Self { key: None, window: Window::default() }
    }
}

impl<K: Clone + PartialEq> Selection<K> {
    pub fn select(&mut self, key: K) {
        self.key = Some(key);
    }

    /// The position of the selected item among `keys`; the first one if it is not there.
    pub fn index(&self, keys: &[K]) -> usize {
        keys.iter().position(|key| Some(key) == self.key.as_ref()).unwrap_or(0)
    }

    /// The same among sorted keys, where one that is not there gives way to the next.
    pub fn nearest(&self, keys: &[K]) -> usize
    where
        K: Ord,
    {
        keys.partition_point(|key| Some(key) < self.key.as_ref()).min(keys.len().saturating_sub(1))
    }

    pub fn current(&self, keys: &[K]) -> Option<K> {
        keys.get(self.index(keys)).cloned()
    }

    pub fn go(&mut self, keys: &[K], motion: Motion) {
        self.key = keys.get(self.window.moved(self.index(keys), keys.len(), motion)).cloned();
    }
}
