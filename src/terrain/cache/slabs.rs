//! A slab allocator for large values. Values that the heap scatters each need an entry of the
//! processor's TLB, and a few thousand are too many. In a slab, neighbours share entries.

use std::sync::Arc;

use smallvec::SmallVec;

/// The values in one slab. More would leave more memory unused, and make a copy on write dearer.
const SLOTS: usize = 8;

/// The place of a value in its [`Slabs`].
#[derive(Clone, Copy)]
pub(super) struct Slot(u32);

impl Slot {
    fn slab(self) -> usize {
        self.0 as usize / SLOTS
    }

    fn offset(self) -> usize {
        self.0 as usize % SLOTS
    }
}

/// Values in copy-on-write slabs, so that a clone copies no value.
#[derive(Clone)]
pub(super) struct Slabs<T> {
    /// A short list is inline, which saves a lookup one cache miss.
    slabs: SmallVec<[Arc<[T; SLOTS]>; 8]>,
    free: Vec<Slot>,
}

impl<T: Copy> Slabs<T> {
    /// The bytes in one slab. After [`compact`](Self::compact), the free slots take less than that.
    pub const SLAB_BYTES: usize = SLOTS * size_of::<T>();

    pub fn new() -> Self {
        Self { slabs: SmallVec::new(), free: Vec::new() }
    }

    #[inline]
    pub fn get(&self, slot: Slot) -> &T {
        &self.slabs[slot.slab()][slot.offset()]
    }

    pub fn insert(&mut self, value: T) -> Slot {
        if let Some(slot) = self.free.pop() {
            Arc::make_mut(&mut self.slabs[slot.slab()])[slot.offset()] = value;
            return slot;
        }
        let first = (self.slabs.len() * SLOTS) as u32;
        self.slabs.push(Arc::new([value; SLOTS]));
        self.free.extend((first + 1..first + SLOTS as u32).rev().map(Slot));
        Slot(first)
    }

    pub fn remove(&mut self, slot: Slot) {
        self.free.push(slot);
    }

    /// Frees as many slabs as it can, by moving their values. `used` must give every slot in use.
    pub fn compact<'s>(&mut self, used: impl Iterator<Item = &'s mut Slot>) {
        let kept = self.slabs.len() - self.free.len() / SLOTS;
        if kept < self.slabs.len() {
            let freed: Vec<_> = self.slabs.drain(kept..).collect();
            self.free.retain(|slot| slot.slab() < kept);
            for slot in used.filter(|slot| slot.slab() >= kept) {
                *slot = self.insert(freed[slot.slab() - kept][slot.offset()]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn compaction_frees_slabs_and_changes_no_value_here_or_in_a_clone() {
        let mut slabs = Slabs::new();
        let all: Vec<_> = (0..100).map(|value| (value, slabs.insert(value))).collect();
        let clone = slabs.clone();
        let (mut kept, gone): (Vec<_>, Vec<_>) = all.iter().copied().partition(|it| it.0 % 3 == 0);
        gone.iter().for_each(|it| slabs.remove(it.1));
        slabs.compact(kept.iter_mut().map(|it| &mut it.1));
        assert_eq!(slabs.slabs.len(), kept.len().div_ceil(SLOTS));
        kept.extend((100..120).map(|value| (value, slabs.insert(value))));
        assert!(kept.iter().all(|&(value, slot)| *slabs.get(slot) == value));
        assert!(all.iter().all(|&(value, slot)| *clone.get(slot) == value));
    }
}
