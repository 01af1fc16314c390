//! Which blocks edits have cleared. A block goes, with all that stand on it, once the ground under
//! it is moved, cut out or painted with anything but rock or snow, or a road meets it.

use bevy::math::{DVec2, DVec3, Vec3Swizzles};

use super::{OutcropTile, meet};
use crate::{
    land::{
        biome::TerrainType,
        edit::{ChangedAreas, PaintSample},
        feature::{Feature, FeatureId},
        outcrop::Block,
        road::Footing,
    },
    lattice::{LatticeRect, SampleWindow, union},
    terrain::Terrain,
};

/// Ground that has moved by fewer metres keeps its rock, as under the fringe of a brush.
const LEAST_OFFSET: f32 = 0.1;
/// The metres that are kept clear around a road on the ground, and around a bridge or a tunnel.
const HEADROOM: [f32; 2] = [1.5, 5.0];
/// The most changed areas in which the blocks are compared one by one, and their longest side in
/// cells. Beyond that, all blocks within reach count as changed.
const MAX_COMPARED_AREAS: usize = 64;
const MAX_COMPARED_SIDE: i64 = 256;
/// The stations of a changed road that make up one area.
const STATIONS_PER_AREA: usize = 16;

/// The edits around one root that clear blocks.
#[derive(Default)]
pub(super) struct Clearing {
    /// The edited samples, in world metres.
    samples: Vec<DVec2>,
    cell_size: DVec2,
    /// Spheres along roads, as a centre in world metres and a radius.
    roads: Vec<(DVec3, f32)>,
}

impl Clearing {
    pub fn around(terrain: &Terrain, root: &Block) -> Self {
        let (edits, extent, mut clearing) = (
            &terrain.edits,
            terrain.extent(),
            Self { cell_size: terrain.cell_size(), ..Self::default() },
        );
        if edits.is_empty() {
            return clearing;
        }
        let [first, last] = terrain.patch_grid().samples_in(root.family_area());
        let window = SampleWindow::spanning(first, last, 0);
        let mut add = |index: usize, clears: bool| {
            if clears {
                clearing.samples.push(terrain.metres(window.point_at(index)));
            }
        };
        edits.offsets.for_each(window, extent, |at, offset| add(at, offset.abs() > LEAST_OFFSET));
        edits.holes.for_each(window, extent, &mut add);
        edits.paint.for_each(window, extent, |at, paint| add(at, terrain.covers_rock(paint)));
        for (id, shift) in edits.features.stacks.repeats_in(window.rect(), terrain.patch_grid()) {
            let shift = terrain.metres(shift).extend(0.0).xzy();
            let spheres = terrain.road_spheres(id).map(|(centre, radius)| (centre - shift, radius));
            clearing.roads.extend(spheres.filter(|&it| meet(area_of(it), root.family_area())));
        }
        clearing
    }

    pub fn clears(&self, block: &Block) -> bool {
        let area = block.area();
        // A block may be smaller than a cell, and stand between the samples.
        let is_under = |&sample: &DVec2| {
            (sample - block.centre.xz()).abs().cmplt(self.cell_size).all()
                || meet([sample; 2], area) && block.covers(sample)
        };
        self.samples.iter().any(is_under)
            || self.roads.iter().any(|&(centre, radius)| block.distance(centre) < radius)
    }
}

fn area_of((centre, radius): (DVec3, f32)) -> [DVec2; 2] {
    [centre.xz() - f64::from(radius), centre.xz() + f64::from(radius)]
}

impl Terrain {
    /// Whether a sample's paint is mostly of a biome in which no rock stands.
    fn covers_rock(&self, paint: PaintSample) -> bool {
        let is_soil = |index: usize| {
            !matches!(self.palette.biomes[index].kind, TerrainType::Rock | TerrainType::Snow)
        };
        paint.shares[0] > u16::MAX / 2 && self.biome_index(paint.biomes[0]).is_some_and(is_soil)
    }

    /// A sphere that holds the traffic around each station of a feature, if that is a road.
    fn road_spheres(&self, id: FeatureId) -> impl Iterator<Item = (DVec3, f32)> {
        let road = self.edits.features.get(id).and_then(|laid| match &laid.feature {
            Feature::Road(road) => Some((laid.line.stations(), road.style.width)),
            _ => None,
        });
        let (stations, width) = road.unwrap_or_default();
        stations.iter().map(move |station| {
            (
                station.position,
                0.5 * width + HEADROOM[usize::from(station.footing != Footing::Ground)],
            )
        })
    }

    /// Where blocks may have been cleared or restored since an earlier snapshot of the same build.
    /// `edited` are the areas in which the ground differs.
    pub(crate) fn outcrop_changes(&self, earlier: &Self, edited: &ChangedAreas) -> ChangedAreas {
        let (grid, mut changed) = (self.patch_grid(), Vec::new());
        let Some(outcrops) = &self.outcrops else {
            return ChangedAreas::new(changed, self.extent());
        };
        let features = self.edits.features.changes_since(&earlier.edits.features);
        let spheres = features
            .into_iter()
            .flat_map(|id| self.road_spheres(id).chain(earlier.road_spheres(id)));
        let roads: Vec<_> = spheres.map(|sphere| grid.samples_in(area_of(sphere))).collect();
        let roads =
            roads.chunks(STATIONS_PER_AREA).filter_map(|it| it.iter().copied().reduce(union));
        let is_at_hand = |area: LatticeRect| {
            (area[1] - area[0]).max_element() < MAX_COMPARED_SIDE
                && self.is_prepared(self.outcrop_inputs(area))
        };
        let may_have_rock = |&area: &LatticeRect| {
            !is_at_hand(area)
                || outcrops
                    .tiles_near(self, outcrops.coarsest(), area)
                    .iter()
                    .any(OutcropTile::is_rocky)
        };
        let edited = ChangedAreas::new(
            edited.areas().chain(roads).filter(may_have_rock).collect(),
            self.extent(),
        );
        if edited.areas().nth(MAX_COMPARED_AREAS).is_some() || !edited.areas().all(is_at_hand) {
            return edited.grown(2 * outcrops.coarsest().reach());
        }
        let mut roots: Vec<_> = edited
            .areas()
            .flat_map(|[first, last]| self.outcrop_roots([first - 1, last + 1], 0.0))
            .collect();
        roots.sort_unstable_by_key(|root| root.id);
        roots.dedup();
        let is_near = |block: &Block| {
            let [first, last] = grid.samples_in(block.family_area());
            edited.touch(SampleWindow::spanning(first, last, 0).grown(1))
        };
        for root in roots {
            let clearings = [self, earlier].map(|terrain| Clearing::around(terrain, &root));
            let mut unvisited = vec![root];
            while let Some(block) = unvisited.pop() {
                match clearings.each_ref().map(|clearing| clearing.clears(&block)) {
                    [true, true] => {}
                    [false, false] => {
                        unvisited
                            .extend(block.children(self.least_child()).into_iter().filter(is_near));
                    }
                    _ => changed.push(grid.samples_in(block.family_area())),
                }
            }
        }
        ChangedAreas::new(changed, self.extent())
    }
}
