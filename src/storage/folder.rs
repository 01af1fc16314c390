//! A folder that stores one world by region. `docs/formats.md` specifies its files.
//!
//! All data lies in one append-only *pack* file, as a copy-on-write tree. A save appends what has
//! changed and a new root, flushes them, and then replaces the small *head* file that names the root.
//! So a crash leaves the tree of an earlier save, and every root stays readable as a snapshot. Once
//! most of the pack is garbage, the live tree is copied to a new pack (compaction).

mod index;
mod pack;
mod region_cache;
mod snapshot;
mod writing;

use std::{
    any::Any,
    collections::BTreeSet,
    fmt,
    fs::{self, File, TryLockError},
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

use serde::{Deserialize, Serialize};

use self::{
    pack::{Pack, PackWriter},
    snapshot::{FolderSnapshot, Root},
};
use super::envelope::Envelope;
use crate::{
    error::SettingsError,
    formats::{self, FileError},
    generator::TerrainGenerator,
    land::{
        entries::{EditState, Entry, EntryChange, EntryGroup},
        region::RegionId,
    },
    terrain::{
        DetachedEdits, Terrain,
        regions::{Backing, RegionSource},
    },
};

const HEAD: Envelope = Envelope { magic: b"BDSFOLDR", name: "world folder's head" };
const HEAD_FILE: &str = "terrain.head";
const LOCK_FILE: &str = "terrain.lock";
/// The bytes of garbage that a pack may hold beyond as many as its live data takes.
const GARBAGE_ALLOWANCE: u64 = 4 << 20;

/// The contents of the head file.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Head {
    /// The number in the pack's name.
    generation: u64,
    /// The bytes of the pack that finished saves have written.
    length: u64,
    root: Option<Root>,
}

/// A folder that stores one world, for tools and for servers without an `App`. Every method blocks.
/// In an `App`, use [`TerrainFolder`](crate::TerrainFolder).
///
/// ```
/// # use {bevy::{math::DVec2, prelude::*}, bevy_diamond_square::{WorldFolder, prelude::*}};
/// # let path = tempfile::tempdir()?;
/// let mut folder = WorldFolder::open(&path)?;
/// let mut terrain = match folder.load()? {
///     Some(terrain) => terrain,
///     None => TerrainGenerator::default().build()?,
/// };
/// terrain.edit(Edit::Lower { brush: Brush::new(DVec2::ZERO, 8.0), amount: 2.0 })?;
/// folder.save(&mut terrain)?;
/// # Ok::<(), BevyError>(())
/// ```
pub struct WorldFolder {
    path: PathBuf,
    lock: File,
    head: Head,
    /// The world that `head` names.
    latest: Option<Arc<FolderSnapshot>>,
    /// The length of the pack below which no compaction is tried, after one has failed.
    retry_length: u64,
}

/// What a save has written, with which the running terrain moves on to the new snapshot.
pub(crate) struct SaveReceipt {
    saved: Terrain,
    source: Arc<FolderSnapshot>,
    changes: Vec<EntryChange>,
    regions: BTreeSet<RegionId>,
}

impl SaveReceipt {
    /// Lets `terrain`, which may have been edited since, drop what has been saved. If it has had all
    /// regions in memory so far, the `wanted` regions count as loaded.
    pub fn redeem(mut self, terrain: &mut Terrain, wanted: impl IntoIterator<Item = RegionId>) {
        if terrain.backing.is_memory() {
            self.regions.extend(wanted);
        }
        terrain.rebase(&self.saved, self.source, self.changes, self.regions);
    }
}

impl WorldFolder {
    /// Opens a folder, which is created if need be, and locks it against other users.
    ///
    /// # Errors
    ///
    /// If the folder cannot be read or created, is open elsewhere, is damaged, or comes from a newer
    /// release.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, FileError> {
        Self::open_at(path.as_ref()).map_err(|error| error.or_in_file(path.as_ref()))
    }

    fn open_at(path: &Path) -> Result<Self, FileError> {
        formats::check_has_file_system()?;
        fs::create_dir_all(path)?;
        let lock =
            File::options().create(true).append(true).read(true).open(path.join(LOCK_FILE))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => {
                io::Error::new(io::ErrorKind::ResourceBusy, "this world is open elsewhere")
            }
            TryLockError::Error(error) => error,
        })?;
        let mut folder = Self {
            path: path.to_owned(),
            lock,
            head: Head::default(),
            latest: None,
            retry_length: 0,
        };
        let head = path.join(HEAD_FILE);
        if !head.try_exists()? && Pack::all_in(path)?.is_empty() {
            // A pack never exists without a head, so one that does is not mistaken for garbage.
            return folder.publish(Head::default(), None).map(|()| folder);
        }
        let decode =
            |bytes: Vec<u8>| postcard::from_bytes(HEAD.open(&bytes)?).map_err(FileError::malformed);
        folder.head =
            formats::read_file(&head, 1 << 16).and_then(decode).map_err(|it| it.in_file(&head))?;
        if let Some(root) = folder.head.root {
            let pack = Pack::open(path, folder.head.generation, folder.head.length)?;
            folder.latest = Some(Arc::new(FolderSnapshot::open(pack, root)?));
        }
        Ok(folder)
    }

    /// The folder's path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The settings of the folder's world, or `None` if nothing has been saved here.
    pub fn generator(&self) -> Option<&TerrainGenerator> {
        Some(&self.latest.as_ref()?.generator)
    }

    /// Builds the folder's world as it was last saved, or gives `None` if nothing has been saved here.
    /// No region is read until a query or an edit needs it.
    ///
    /// # Errors
    ///
    /// If the folder cannot be read, or is damaged.
    pub fn load(&self) -> Result<Option<Terrain>, FileError> {
        let Some(edits) = self.edits()? else { return Ok(None) };
        let mut terrain = edits.generator.build()?;
        terrain.adopt_edits(&edits);
        Ok(Some(terrain))
    }

    pub(crate) fn edits(&self) -> Result<Option<DetachedEdits>, FileError> {
        let Some(latest) = self.latest.clone() else { return Ok(None) };
        let entries = latest.read(EntryGroup::Global)?.into_iter().map(|(key, it)| (key, Some(it)));
        let state = EditState::default().with(entries, latest.grid())?;
        let generator = latest.generator.clone();
        Ok(Some(DetachedEdits::new(
            generator,
            state.clone(),
            Backing::stored(latest, Arc::default(), BTreeSet::new(), state),
        )))
    }

    /// Makes the folder hold exactly this terrain's world. If the terrain was loaded from here or saved
    /// here before, only what has changed is written. The terrain can then
    /// [unload](Terrain::unload_regions) its regions.
    ///
    /// # Errors
    ///
    /// If the folder cannot be written, or holds [another world](TerrainGenerator::is_same_world), or
    /// the terrain is empty, loading or a client's. The folder then holds what it held.
    pub fn save(&mut self, terrain: &mut Terrain) -> Result<(), FileError> {
        self.write(terrain.clone()).map(|receipt| receipt.redeem(terrain, []))
    }

    pub(crate) fn write(&mut self, terrain: Terrain) -> Result<SaveReceipt, FileError> {
        let receipt = self.commit(terrain);
        if receipt.is_err() {
            self.remove_garbage();
        }
        receipt.map_err(|error| error.or_in_file(&self.path))
    }

    fn commit(&mut self, terrain: Terrain) -> Result<SaveReceipt, FileError> {
        terrain.check_editable()?;
        if terrain.replica().is_some() {
            return Err(SettingsError::of_terrain("a client's", "the server's, to be saved").into());
        } else if self.generator().is_some_and(|own| !own.is_same_world(terrain.generator())) {
            return Err(SettingsError::of_terrain(
                "another world",
                "the one that the folder holds",
            )
            .into());
        }
        let (stored, generator) = (terrain.backing.as_stored(), terrain.current_edits().generator);
        let base = stored.and_then(|it| (&*it.source as &dyn Any).downcast_ref::<FolderSnapshot>());
        let diff: Vec<_> =
            terrain.state().diff(&stored.map(|it| it.saved.clone()).unwrap_or_default()).collect();
        let is_latest = base.zip(self.latest.as_deref()).is_some_and(|(a, b)| std::ptr::eq(a, b));
        if !is_latest || !diff.is_empty() || self.generator() != Some(&generator) {
            // A terrain that holds all of its world, or comes from another pack, starts a new pack.
            let own = base.zip(self.latest.as_ref()).filter(|(a, b)| Arc::ptr_eq(&a.pack, &b.pack));
            let (mut out, root) = match own {
                Some((base, _)) => (
                    PackWriter::append(base.pack.clone(), self.head.length, base.root.live)?,
                    Some(base.root),
                ),
                None => self.start_pack(base)?,
            };
            let has_settings = base.is_some_and(|base| base.generator == generator);
            let root =
                writing::write(&mut out, root, &generator, has_settings, &diff, terrain.edits())?;
            self.finish(out, root, generator)?;
            self.compact();
        }
        let groups =
            diff.iter().flat_map(|(key, it)| Entry::groups_of(*key, it, terrain.patch_grid()));
        Ok(SaveReceipt {
            regions: groups.filter_map(EntryGroup::region).collect(),
            changes: diff.into_iter().map(|(key, [_, new])| (key, new)).collect(),
            source: self.latest.clone().expect("a world has been saved"),
            saved: terrain,
        })
    }

    /// Creates the next pack, with a copy of a snapshot if one is given.
    fn start_pack(
        &self,
        snapshot: Option<&FolderSnapshot>,
    ) -> Result<(PackWriter, Option<Root>), FileError> {
        let mut out = PackWriter::create(&self.path, self.head.generation + 1)?;
        let root = snapshot.map(|it| writing::copy(it, &mut out)).transpose()?;
        out.flush()?;
        formats::sync_folder(&self.path)?;
        Ok((out, root))
    }

    /// Flushes a pack to disk, and then makes its new `root` the folder's world.
    fn finish(
        &mut self,
        out: PackWriter,
        root: Root,
        generator: Arc<TerrainGenerator>,
    ) -> Result<(), FileError> {
        let (pack, length) = out.finish()?;
        let head = Head { generation: pack.generation, length, root: Some(root) };
        self.publish(head, Some(Arc::new(FolderSnapshot::new(pack, root, generator))))?;
        self.remove_garbage();
        Ok(())
    }

    fn publish(
        &mut self,
        head: Head,
        snapshot: Option<Arc<FolderSnapshot>>,
    ) -> Result<(), FileError> {
        let bytes = HEAD.seal(&postcard::to_allocvec(&head).expect("a head is plain data"));
        formats::write_atomically(&self.path.join(HEAD_FILE), |file| Ok(file.write_all(&bytes)?))?;
        (self.head, self.latest) = (head, snapshot);
        Ok(formats::sync_folder(&self.path)?)
    }

    /// Copies the world to a new pack if the old one is mostly garbage. The world is safe already, so a
    /// failure, as on a full disk, only puts this off.
    fn compact(&mut self) {
        let is_due = |it: &Arc<FolderSnapshot>| {
            self.head.length > (2 * it.root.live + GARBAGE_ALLOWANCE).max(self.retry_length)
        };
        let Some(latest) = self.latest.clone().filter(is_due) else { return };
        let copied = self.start_pack(Some(&latest));
        let copied = copied.and_then(|(out, root)| {
            self.finish(out, root.expect("it was copied"), latest.generator.clone())
        });
        self.retry_length = if copied.is_ok() { 0 } else { self.head.length / 4 * 5 };
        self.remove_garbage();
    }

    /// Deletes what the head does not name: other packs, and the end of its own after a failed save.
    /// Snapshots of a deleted pack stay readable through its open file.
    fn remove_garbage(&self) {
        for (generation, path) in Pack::all_in(&self.path).unwrap_or_default() {
            _ = match generation == self.head.generation {
                true => File::options()
                    .write(true)
                    .open(path)
                    .and_then(|it| it.set_len(self.head.length)),
                // After a power cut, an earlier head must not come back without its pack.
                false => formats::sync_folder(&self.path).and_then(|()| fs::remove_file(path)),
            };
        }
    }
}

impl Drop for WorldFolder {
    fn drop(&mut self) {
        // Closing the file would not do while a child process that is starting still shares it.
        _ = self.lock.unlock();
    }
}

impl fmt::Debug for WorldFolder {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("WorldFolder").field("path", &self.path).finish_non_exhaustive()
    }
}
