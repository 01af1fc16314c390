//! The index of a pack: a copy-on-write hash trie from buckets to their directories. Opening a world
//! reads none of it, and a lookup or a change touches a few small nodes.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::pack::{Blob, Pack, PackWriter};
use crate::{
    formats::FileError,
    land::{entries::EntryGroup, feature::FeatureId},
    storage::records::RecordKey,
};

/// The bits of a bucket's hash that each level of the trie uses.
const BITS: u32 = 4;
const MAX_DEPTH: u32 = u64::BITS / BITS;
/// The most buckets in a leaf.
const LEAF_SIZE: usize = 64;

/// A key of the index. It is stored by the index of its variant, so a new variant goes last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Bucket {
    /// The records of a group, and links to its features.
    Group(EntryGroup),
    /// The record of one feature.
    Feature(FeatureId),
    /// The record of a heightmap, and links to the stamps that keep it alive.
    Heightmap(u64),
}

/// The contents of a bucket.
pub(super) type Directory = BTreeMap<RecordKey, Slot>;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Slot {
    Record(Blob),
    /// The key is that of a feature, whose record is in its own bucket.
    Link,
}

#[derive(Serialize, Deserialize)]
enum Node {
    /// Buckets, each with its [`Directory`].
    Leaf(BTreeMap<Bucket, Blob>),
    Branch(Box<[Option<Blob>; 1 << BITS]>),
}

impl Bucket {
    /// The child that a branch at this depth keeps the bucket under.
    fn child(self, depth: u32) -> usize {
        let hash = xxh3_64(&postcard::to_allocvec(&self).expect("a bucket is plain data"));
        (hash >> (BITS * depth)) as usize % (1 << BITS)
    }
}

impl Node {
    fn read(pack: &Pack, blob: Option<Blob>, depth: u32) -> Result<Self, FileError> {
        let Some(blob) = blob else { return Ok(Self::Leaf(BTreeMap::new())) };
        match pack.read_value(blob)? {
            Self::Branch(_) if depth == MAX_DEPTH => Err(pack.damaged_at(blob)),
            node => Ok(node),
        }
    }
}

/// The blob of a bucket's directory, if the bucket has any contents.
pub(super) fn find(
    pack: &Pack,
    root: Option<Blob>,
    bucket: Bucket,
) -> Result<Option<Blob>, FileError> {
    let (mut blob, mut depth) = (root, 0);
    loop {
        match Node::read(pack, blob, depth)? {
            Node::Leaf(buckets) => return Ok(buckets.get(&bucket).copied()),
            Node::Branch(children) => (blob, depth) = (children[bucket.child(depth)], depth + 1),
        }
    }
}

/// Every bucket, with the blob of its directory.
pub(super) fn all(pack: &Pack, root: Option<Blob>) -> Result<Vec<(Bucket, Blob)>, FileError> {
    let (mut found, mut nodes) = (Vec::new(), vec![(root, 0)]);
    while let Some((blob, depth)) = nodes.pop() {
        match Node::read(pack, blob, depth)? {
            Node::Leaf(buckets) => found.extend(buckets),
            Node::Branch(children) => nodes.extend(children.map(|child| (child, depth + 1))),
        }
    }
    Ok(found)
}

/// Writes a new version of a subtree, in which buckets have new directories or none.
pub(super) fn update(
    out: &mut PackWriter,
    old: Option<Blob>,
    depth: u32,
    mut changes: Vec<(Bucket, Option<Blob>)>,
) -> Result<Option<Blob>, FileError> {
    if changes.is_empty() {
        return Ok(old);
    }
    let node = Node::read(&out.pack, old, depth)?;
    old.inspect(|&old| out.release(old));
    let mut children = match node {
        Node::Branch(children) => children,
        Node::Leaf(mut buckets) => {
            for (bucket, directory) in changes {
                buckets.remove(&bucket);
                buckets.extend(directory.map(|it| (bucket, it)));
            }
            if buckets.len() <= LEAF_SIZE || depth == MAX_DEPTH {
                let leaf = (!buckets.is_empty()).then_some(Node::Leaf(buckets));
                return Ok(leaf.map(|leaf| out.write_value(&leaf)).transpose()?);
            }
            changes = buckets.into_iter().map(|(bucket, it)| (bucket, Some(it))).collect();
            Box::default()
        }
    };
    let mut by_child = [const { Vec::new() }; 1 << BITS];
    changes.into_iter().for_each(|change| by_child[change.0.child(depth)].push(change));
    for (child, changes) in children.iter_mut().zip(by_child) {
        *child = update(out, *child, depth + 1, changes)?;
    }
    Ok(Some(out.write_value(&Node::Branch(children))?))
}
