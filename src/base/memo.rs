//! Tables that depend on nothing but a few small numbers, and so are made once.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

pub struct Memo<K, V>(Mutex<BTreeMap<K, Arc<V>>>);

impl<K: Ord, V> Memo<K, V> {
    pub const fn new() -> Self {
        Self(Mutex::new(BTreeMap::new()))
    }

    /// No lock is held during `make`, which may ask for other entries. Two threads may thus both make one.
    pub fn get(&self, key: K, make: impl FnOnce() -> V) -> Arc<V> {
        let entries = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = entries().get(&key).cloned();
        known.unwrap_or_else(|| {
            let made = Arc::new(make());
            entries().entry(key).or_insert(made).clone()
        })
    }
}
