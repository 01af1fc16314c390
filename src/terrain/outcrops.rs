//! Finds the outcrops of an area: caches their roots by tile, and walks down to the smaller blocks.

mod clearing;
mod raycast;

use std::{ops::RangeInclusive, sync::Arc};

use bevy::math::{DVec2, I64Vec2, Vec3, Vec3Swizzles};

use self::clearing::Clearing;
use super::{
    BaseSurfaceSamples, Terrain,
    cache::{CacheValue, TileCache, TileId},
    pipeline::GeneratedLand,
};
use crate::{
    generator::TerrainGenerator,
    land::{
        erosion::{Beds, BedsInArea},
        outcrop::{Block, OutcropTier, RootPlacer, TierSamples},
    },
    lattice::{LatticeRect, RngKey, RngStream, between},
};

/// The most bytes of cached roots. One viewer among mountains needs about a tenth of this.
const CACHE_BYTES: usize = 24 << 20;
/// The least size of a block that stands on another, in metres and in finest cells.
const LEAST_CHILD: f32 = 1.4;

/// What one build of a world needs to place its outcrops. Edits change nothing in it.
pub(super) struct Outcrops {
    /// The LODs of the tiers.
    lods: RangeInclusive<u8>,
    key: RngKey,
    beds: Option<Beds>,
    tiles: TileCache<OutcropTile>,
}

/// The roots of one tile of one tier, before any edits clear them.
#[derive(Clone, Default)]
struct OutcropTile {
    roots: Option<Arc<[Block]>>,
    /// Whether each quarter, row by row, may have roots of the next finer tier.
    are_rocky: [bool; 4],
}

impl CacheValue for OutcropTile {
    type Bulk = ();

    fn heap_bytes(&self) -> usize {
        size_of_val(self.roots())
    }
}

impl OutcropTile {
    fn is_rocky(&self) -> bool {
        self.are_rocky != [false; 4]
    }

    fn roots(&self) -> &[Block] {
        self.roots.as_deref().unwrap_or_default()
    }
}

impl Outcrops {
    /// `None` if the world has no outcrops.
    pub fn new(generator: &TerrainGenerator, land: &GeneratedLand) -> Option<Self> {
        let lods = OutcropTier::lods(land.extent(), land.cell_size())?;
        let geology = generator.erosion.as_ref().and_then(|erosion| erosion.geology.as_ref());
        let beds =
            |(geology, lattice)| Beds::new(geology, generator.seed, lattice, generator.sea_level);
        (generator.outcrop_amount() > 0.0).then(|| Self {
            lods,
            key: RngStream::Outcrops.key(generator.seed),
            beds: geology.zip(land.eroded_lattice()).map(beds),
            tiles: TileCache::with_limit(CACHE_BYTES),
        })
    }

    /// The tiers, the coarsest first.
    fn tiers(&self) -> impl Iterator<Item = OutcropTier> + use<> {
        self.lods.clone().rev().map(|lod| OutcropTier { lod })
    }

    fn coarsest(&self) -> OutcropTier {
        OutcropTier { lod: *self.lods.end() }
    }

    fn tile(&self, terrain: &Terrain, tier: OutcropTier, index: I64Vec2) -> OutcropTile {
        let make = || {
            let quarter = ((index.y & 1) << 1 | index.x & 1) as usize;
            let is_rocky = tier == self.coarsest()
                || self.tile(terrain, OutcropTier { lod: tier.lod + 1 }, index >> 1).are_rocky
                    [quarter];
            (if is_rocky { self.place(terrain, tier, index) } else { OutcropTile::default() }, ())
        };
        self.tiles.with(TileId { index, lod: tier.lod }, make, |tile, ()| tile.clone())
    }

    fn place(&self, terrain: &Terrain, tier: OutcropTier, index: I64Vec2) -> OutcropTile {
        let (terrain, window) = (&terrain.unedited(), tier.window(index));
        let mut surface = BaseSurfaceSamples::new(terrain, window, 1).into_surface(terrain);
        let biomes = surface.biomes(terrain);
        surface.gradient.iter_mut().for_each(|gradient| gradient.fill(0.0));
        let ground = TierSamples {
            window,
            cell_size: terrain.cell_size(),
            heights: &surface.heights,
            biomes: &biomes,
            covers: &surface.biomes(terrain),
            palette: &terrain.palette.biomes,
        };
        let area = window.rect().map(|corner| terrain.metres(corner));
        // Segments are found by their middles, which lie within a cell of the eroded lattice of their ends.
        let margin = terrain.land.eroded_lattice().map_or(DVec2::ZERO, |it| it.spacing());
        let rivers = terrain.land.rivers_in([area[0] - margin, area[1] + margin], false);
        let are_rocky = [I64Vec2::ZERO, I64Vec2::X, I64Vec2::Y, I64Vec2::ONE].map(|quarter| {
            let corners = [2 * index + quarter, 2 * index + quarter + 1];
            let bits = OutcropTier::TILE_BITS + tier.lod - 1;
            ground.may_have_rock(corners.map(|corner| terrain.metres(corner << bits)), &rivers)
        });
        if are_rocky == [false; 4] {
            return OutcropTile::default();
        }
        let placer = RootPlacer {
            tier,
            key: self.key,
            extent: terrain.extent(),
            amount: terrain.generator.outcrop_amount(),
            ground: &ground,
            beds: self.beds.as_ref().map_or_else(BedsInArea::default, |beds| beds.within(area)),
            rivers: &rivers,
        };
        OutcropTile { roots: Some(placer.place(index).into()), are_rocky }
    }

    /// The tiles of a tier whose blocks may reach into a rectangle of finest samples.
    fn tiles_near(
        &self,
        terrain: &Terrain,
        tier: OutcropTier,
        area: LatticeRect,
    ) -> Vec<OutcropTile> {
        between(tier.tiles_near(area)).map(|index| self.tile(terrain, tier, index)).collect()
    }
}

/// Whether two rectangles in world metres overlap.
fn meet(a: [DVec2; 2], b: [DVec2; 2]) -> bool {
    (a[0].cmple(b[1]) & b[0].cmple(a[1])).all()
}

impl Terrain {
    #[cfg(any(feature = "avian", feature = "rapier"))]
    pub(crate) fn has_outcrops(&self) -> bool {
        self.outcrops.is_some()
    }

    fn unedited(&self) -> Self {
        let (edits, floods, backing) = Default::default();
        Self { edits, floods, backing, ..self.clone() }
    }

    /// The size in metres of the smallest blocks that stand on other blocks.
    fn least_child(&self) -> f32 {
        LEAST_CHILD * (self.cell_size().min_element() as f32).max(1.0)
    }

    /// The samples of generated land that decide the outcrops in a rectangle of samples. They
    /// include the rectangle.
    pub(crate) fn outcrop_inputs(&self, area: LatticeRect) -> LatticeRect {
        let Some(tier) = self.outcrops.as_ref().map(|it| it.coarsest()) else { return area };
        let [first, last] = tier.tiles_near(area).map(|tile| tier.window(tile).grown(1));
        let for_rivers = self.land.eroded_lattice().map_or(0, |lattice| 1 << lattice.levels);
        [first.origin - for_rivers, last.last() + for_rivers]
    }

    /// The samples whose edits can clear a block that reaches into a rectangle of samples.
    pub(crate) fn outcrop_edit_area(&self, [first, last]: LatticeRect) -> LatticeRect {
        let across = self.outcrops.as_ref().map_or(0, |it| 2 * it.coarsest().reach());
        [first - across, last + across]
    }

    /// The roots, cleared or not and the largest first, that are at least `least_size` metres
    /// across and whose families may reach into a rectangle of samples.
    fn outcrop_roots(&self, area: LatticeRect, least_size: f32) -> Vec<Block> {
        let (mut roots, metres) = (Vec::new(), area.map(|corner| self.metres(corner)));
        let Some(outcrops) = &self.outcrops else { return roots };
        for tier in outcrops.tiers().take_while(|it| it.largest(self.cell_size()) >= least_size) {
            let tiles = outcrops.tiles_near(self, tier, area);
            let all = tiles.iter().flat_map(OutcropTile::roots);
            roots.extend(all.filter(|it| it.size >= least_size && meet(it.family_area(), metres)));
            if !tiles.iter().any(OutcropTile::is_rocky) {
                break;
            }
        }
        roots
    }

    /// Whether a position in `Transform` space is inside a block.
    pub(crate) fn is_in_outcrop(&self, position: Vec3) -> bool {
        let (point, mut is_inside) = (self.to_world(position.xz()), false);
        let area = self.patch_grid().samples_in([point; 2]);
        self.covering(self.outcrop_edit_area(area)).for_each_block(area, 0.0, &mut |block, _| {
            is_inside |= block.contains(point.extend(position.y.into()).xzy());
        });
        is_inside
    }

    /// Calls `visit` with each standing block that is at least `least_size` metres across and may
    /// reach into a rectangle of samples, and with the block that it stands on. Blocks that a
    /// larger root wholly encloses may be left out.
    pub(crate) fn for_each_block(
        &self,
        area: LatticeRect,
        least_size: f32,
        visit: &mut dyn FnMut(&Block, Option<&Block>),
    ) {
        let (metres, mut standing) = (area.map(|corner| self.metres(corner)), Vec::<Block>::new());
        for root in self.outcrop_roots(area, least_size) {
            let clearing = Clearing::around(self, &root);
            let mut larger = standing.iter().filter(|other| other.size > 2.0 * root.size);
            if clearing.clears(&root) || larger.any(|other| other.encloses(&root)) {
                continue;
            }
            standing.push(root);
            let mut unvisited = vec![(root, None)];
            while let Some((block, parent)) = unvisited.pop() {
                if meet(block.area(), metres) {
                    visit(&block, parent.as_ref());
                }
                let mut children = block.children(least_size.max(self.least_child()));
                children.retain(|it| meet(it.family_area(), metres) && !clearing.clears(it));
                unvisited.extend(children.into_iter().map(|child| (child, Some(block))));
            }
        }
    }
}
