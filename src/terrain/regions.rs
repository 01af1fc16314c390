//! Terrains that hold only some regions of their world in memory: one whose other regions are in a
//! store, and a client's replica of a server's world.

mod covering;
mod paging;
mod replica;

use std::{
    any::Any,
    collections::BTreeSet,
    sync::{Arc, Mutex},
};

use bevy::math::Vec2;

pub(super) use self::paging::PageFaults;
pub(crate) use self::replica::{Replica, Request};
use super::{HeightRange, Terrain};
use crate::{
    error::SettingsError,
    formats::FileError,
    land::{
        entries::{EditState, Entry, EntryGroup, EntryKey},
        feature::{FeatureId, PatchGrid},
        region::RegionId,
    },
    lattice::LatticeRect,
};

/// Where the regions are that a terrain does not hold.
#[derive(Clone, Default)]
pub(crate) enum Backing {
    /// The terrain holds every region.
    #[default]
    Memory,
    Stored(Arc<StoredRegions>),
    Replica(Arc<Replica>),
}

/// An immutable, stored version of a world's edits, which is read one region at a time.
pub(crate) trait RegionSource: Any + Send + Sync {
    fn read(&self, group: EntryGroup) -> Result<Vec<(EntryKey, Entry)>, FileError>;

    /// Like [`read`](Self::read), for a region that queries may soon need again.
    fn read_cached(&self, region: RegionId) -> Result<Vec<(EntryKey, Entry)>, FileError>;

    fn is_edited(&self, region: RegionId) -> Result<bool, FileError>;

    fn edited_regions(&self) -> Result<Vec<RegionId>, FileError>;

    /// The groups in which a feature lies. Empty if there is no such feature.
    fn groups_of(&self, feature: FeatureId) -> Result<Vec<EntryGroup>, FileError>;

    /// The [hash](Entry::visible_hash) of all entries.
    fn hash(&self) -> u64;

    /// Conservative bounds on all height offsets.
    fn offsets(&self) -> HeightRange;
}

/// Identifies, by its address, a time in which no region has left memory. What was read of an absent
/// region in that time is still right, whatever has been saved since.
pub(crate) type Era = Arc<()>;

/// The link from a terrain to its store. The terrain's world is that of the `source`, with the
/// differences between `saved` and the terrain's own edits. Those lie in resident regions only.
pub(crate) struct StoredRegions {
    pub source: Arc<dyn RegionSource>,
    pub era: Era,
    /// The regions that are in memory, whether or not they have edits.
    resident: BTreeSet<RegionId>,
    /// The resident regions as the source has them.
    pub saved: EditState,
    /// The last answer of [`Terrain::covering`], and the edits that it was made from.
    widened: Mutex<Option<(EditState, Terrain)>>,
}

impl Backing {
    pub fn stored(
        source: Arc<dyn RegionSource>,
        era: Era,
        resident: BTreeSet<RegionId>,
        saved: EditState,
    ) -> Self {
        Self::Stored(Arc::new(StoredRegions {
            source,
            era,
            resident,
            saved,
            widened: Mutex::default(),
        }))
    }

    /// The regions in memory, or `None` if all are.
    pub fn resident(&self) -> Option<&BTreeSet<RegionId>> {
        match self {
            Self::Memory => None,
            Self::Stored(stored) => Some(&stored.resident),
            Self::Replica(replica) => Some(&replica.regions),
        }
    }

    /// Whether two versions are one. It compares pointers, not values.
    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Stored(a), Self::Stored(b)) => Arc::ptr_eq(a, b),
            (Self::Replica(a), Self::Replica(b)) => Arc::ptr_eq(a, b),
            _ => self.is_memory() && other.is_memory(),
        }
    }

    pub fn is_memory(&self) -> bool {
        matches!(self, Self::Memory)
    }

    pub fn as_stored(&self) -> Option<&Arc<StoredRegions>> {
        if let Self::Stored(stored) = self { Some(stored) } else { None }
    }

    /// The edits of the whole world, given the `resident` part. It reads every other region.
    pub fn whole(&self, resident: &EditState, grid: PatchGrid) -> Result<EditState, SettingsError> {
        let mut whole = resident.clone();
        match self {
            Self::Memory => {}
            Self::Stored(stored) => {
                let edited = stored.source.edited_regions().map_err(unreadable)?;
                for region in edited.into_iter().filter(|it| !stored.resident.contains(it)) {
                    let entries =
                        stored.source.read(EntryGroup::Region(region)).map_err(unreadable)?;
                    whole =
                        whole.with(entries.into_iter().map(|(key, it)| (key, Some(it))), grid)?;
                    whole.edits.check_size()?;
                }
            }
            Self::Replica(_) => return Err(replica::only_a_part()),
        }
        Ok(whole)
    }
}

pub(crate) fn unreadable(error: FileError) -> SettingsError {
    SettingsError::of_terrain(format_args!("in a folder that fails ({error})"), "readable")
}

/// Regions. See also [`region`](Self::region).
impl Terrain {
    /// The region under X and Z in `Transform` space, or the nearest one outside a bounded world.
    pub fn region_at(&self, position: Vec2) -> RegionId {
        let sample = self.patch_grid().sample_under(self.to_world(position));
        RegionId::at(self.extent().fold(sample))
    }

    /// The regions whose edits are in memory. `None` if those of all regions are, as they are unless
    /// the world is kept in a [folder](crate::TerrainFolder) or comes from a
    /// [server](crate::TerrainLink).
    pub fn loaded_regions(&self) -> Option<&BTreeSet<RegionId>> {
        self.backing.resident()
    }

    /// Reads every region of a world that is kept in a folder, and blocks meanwhile. They stay in
    /// memory until the next save, which writes them all. Call this before you change settings that
    /// move the land or the scatter.
    ///
    /// # Errors
    ///
    /// If the folder cannot be read, the edits pass the limits on their memory, or the terrain is a
    /// client's.
    pub fn load_all_regions(&mut self) -> Result<(), SettingsError> {
        let whole = self.backing.whole(&self.state(), self.patch_grid())?;
        self.set_state(None, whole, Backing::Memory);
        Ok(())
    }

    /// Whether the edits of a rectangle of samples are in memory.
    pub(crate) fn has_regions(&self, area: LatticeRect) -> bool {
        let has_all = |resident: &BTreeSet<_>| {
            RegionId::overlapping(area, self.extent()).all(|it| resident.contains(&it))
        };
        self.backing.resident().is_none_or(has_all)
    }

    /// Whether a rectangle of samples can be read without waiting for erosion or for its edits.
    pub(crate) fn is_at_hand(&self, area: LatticeRect) -> bool {
        self.has_regions(area) && self.is_prepared(area)
    }

    /// The [hash](Entry::visible_hash) of the edits of the whole world, or of a replica's regions.
    pub(super) fn edits_hash(&self) -> u64 {
        match self.backing.as_stored() {
            None => Entry::visible_hash(self.state().entries()),
            Some(stored) => {
                Entry::updated_hash(stored.source.hash(), self.state().diff(&stored.saved))
            }
        }
    }
}
